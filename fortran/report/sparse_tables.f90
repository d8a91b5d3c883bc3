!> The final tables of variables and rows, in their summary and long forms.
module pynag_sparse_tables
   use pynag_kinds, only: wp
   use pynag_problem, only: problem_t, result_t
   use pynag_qp_settings, only: basic, superbasic
   use pynag_settings, only: settings_t, goal_maximize
   use pynag_status, only: status_optimal, status_inaccurate, status_linear_infeasible
   use pynag_lines, only: lines_t, to_advisory, to_monitoring
   use pynag_fields, only: right, whole, general, bound_field
   use pynag_text, only: as_text
   implicit none (type, external)
   private
   public :: add_summary_tables, add_long_tables, name_length

   integer, parameter :: name_length = 8
contains
   pure subroutine add_summary_tables(lines, problem, settings, result, names)
      type(lines_t), intent(inout) :: lines
      type(problem_t), intent(in) :: problem
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      character(len=name_length), intent(in), optional :: names(:)
      character(len=*), parameter :: heading = " State     Value     Lower Bound  Upper Bound   Lagr Mult    Residual"
      integer :: j, n
      n = problem%matrix%columns
      do j = 1, size(result%x)
         if (j == 1 .or. j == n + 1) then
            call lines%add_heading(to_advisory, merge(" Variable", " Constrnt", j == 1) // heading)
            call lines%add(to_advisory, "")
         end if
         call lines%add(to_advisory, " " // name_of(j, problem, names) // " " &
                        // state_of(j, problem, settings, result) // general(result%x(j), 6, 14) &
                        // bound_field(problem%lower(j), settings%infinite_bound, 5, 13) &
                        // bound_field(problem%upper(j), settings%infinite_bound, 5, 13) &
                        // general(result%multipliers(j), 4, 12) // residual(j, problem, settings, result, 4, 12))
      end do
   end subroutine add_summary_tables

   pure subroutine add_long_tables(lines, problem, settings, result, names)
      type(lines_t), intent(inout) :: lines
      type(problem_t), intent(in) :: problem
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      character(len=name_length), intent(in), optional :: names(:)
      character(len=16) :: second
      integer :: j, n
      n = problem%matrix%columns
      do j = 1, size(result%x)
         if (j == 1) call add_heading(lines, "Column", "Obj Gradient", "Reduced Gradnt", "m + j")
         if (j == n + 1) call add_heading(lines, "Row", "Slack Activity", "Dual Activity", "i")
         if (j <= n) then
            second = general(objective_gradient(j, problem, result), 7, 16)
         else
            second = residual(j, problem, settings, result, 7, 16)
            if (second == "") second = general(result%x(j), 7, 16)
         end if
         call lines%add(to_monitoring, whole(j, 8) // "  " // name_of(j, problem, names) // " " // &
                        state_of(j, problem, settings, result) // general(result%x(j), 7, 16) // second // &
                        bound_field(problem%lower(j), settings%infinite_bound, 7, 16) // &
                        bound_field(problem%upper(j), settings%infinite_bound, 7, 16) // &
                        general(result%multipliers(j), 7, 16) // &
                        whole(merge(problem%matrix%rows + j, j - n, j <= n), 8))
      end do
   end subroutine add_long_tables

   pure subroutine add_heading(lines, kind, second, multiplier, other_number)
      type(lines_t), intent(inout) :: lines
      character(len=*), intent(in) :: kind, second, multiplier, other_number
      call lines%add_heading(to_monitoring, "  Number  " // kind // right("State", 14 - len(kind)) // &
                             right("Activity", 14) // right(second, 18) // right("Lower Bound", 15) // &
                             right("Upper Bound", 16) // right(multiplier, 17) // right(other_number, 8))
      call lines%add(to_monitoring, "")
   end subroutine add_heading

   !> While the linear rows are infeasible, what was minimised is the sum of their violations.
   pure real(wp) function objective_gradient(j, problem, result) result(gradient)
      integer, intent(in) :: j
      type(problem_t), intent(in) :: problem
      type(result_t), intent(in) :: result
      integer :: k, slack
      gradient = result%gradient(j)
      if (result%status /= status_linear_infeasible) return
      gradient = 0
      do k = problem%matrix%start(j), problem%matrix%start(j + 1) - 1
         slack = problem%matrix%columns + problem%matrix%row(k)
         if (problem%matrix%row(k) <= problem%nonlinear_rows .or. .not. result%violated(slack)) cycle
         gradient = gradient + merge(-1, 1, result%x(slack) < problem%lower(slack))*problem%matrix%value(k)
      end do
   end function objective_gradient

   pure character(len=name_length) function name_of(j, problem, names) result(name)
      integer, intent(in) :: j
      type(problem_t), intent(in) :: problem
      character(len=name_length), intent(in), optional :: names(:)
      integer :: row
      row = j - problem%matrix%columns
      if (present(names)) then
         name = names(j)
      else if (row <= 0) then
         name = "V" // as_text(j)
      else if (row == problem%objective_row) then
         name = "Free Row"
      else
         name = merge("N", "L", row <= problem%nonlinear_rows) // as_text(row)
      end if
   end function name_of

   !> The distance to the nearer finite bound, negative outside it; blank if there is no bound.
   pure function residual(j, problem, settings, result, digits, width) result(field)
      integer, intent(in) :: j, digits, width
      type(problem_t), intent(in) :: problem
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      character(len=width) :: field
      real(wp) :: distance
      distance = minval(room(j, problem, settings, result))
      field = ""
      if (distance < huge(distance)) field = general(distance, digits, width)
   end function residual

   !> How far variable j is inside its lower and its upper bound; huge for an absent one.
   pure function room(j, problem, settings, result) result(distance)
      integer, intent(in) :: j
      type(problem_t), intent(in) :: problem
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      real(wp) :: distance(2)
      distance = huge(1.0_wp)
      if (problem%lower(j) > -settings%infinite_bound) distance(1) = result%x(j) - problem%lower(j)
      if (problem%upper(j) < settings%infinite_bound) distance(2) = problem%upper(j) - result%x(j)
   end function room

   !> The key and the state, as in "D  BS". The keys are judged in the scaled problem. A needs an optimum.
   pure character(len=5) function state_of(j, problem, settings, result) result(text)
      integer, intent(in) :: j
      type(problem_t), intent(in) :: problem
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      real(wp) :: distance(2), tolerance, slope
      logical :: at_bound(2)
      distance = room(j, problem, settings, result)
      tolerance = settings%minor_feasibility_tolerance*result%scales(j)
      ! The value of a nonlinear row meets its bound only to the major tolerance, which violated reflects.
      if (j > problem%matrix%columns .and. j <= problem%matrix%columns + problem%nonlinear_rows) then
         tolerance = max(tolerance, settings%major_feasibility_tolerance*max(1.0_wp, abs(result%x(j))))
      end if
      at_bound = distance <= tolerance
      if (result%state(j) == basic .or. result%state(j) == superbasic) then
         text = merge("   BS", "  SBS", result%state(j) == basic)
         if (any(at_bound)) text(:1) = "D"
      else
         text = "   FR"
         if (at_bound(1)) text = "   LL"
         if (at_bound(2) .and. distance(2) < distance(1)) text = "   UL"
         if (problem%lower(j) == problem%upper(j)) text = "   EQ"
         slope = merge(-1, 1, settings%goal == goal_maximize)*result%multipliers(j)*result%scales(j)
         if (abs(slope) <= settings%major_feasibility_tolerance) then
            if (text /= "   EQ" .and. any(result%status == [status_optimal, status_inaccurate])) text(:1) = "A"
         else if (text == "   FR" .or. text == merge("   LL", "   UL", slope < 0)) then
            text(:1) = "N"
         end if
      end if
      if (result%violated(j)) text(:1) = "I"
   end function state_of
end module pynag_sparse_tables
