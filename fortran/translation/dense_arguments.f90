!> The arguments of the dense routines, checked and translated to the engine's problem and start, and the engine's
!> statuses translated to IFAIL. A fault that is not blank starts with the argument's name, in capitals.
module pynag_dense_arguments
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp, is_finite
   use pynag_memory, only: reserve, copy
   use pynag_sparse_matrix, only: shape_matrix
   use pynag_qp_settings, only: at_lower, at_upper, superbasic, basic, guessed_at_lower, guessed_at_upper
   use pynag_problem, only: problem_t, start_t
   ! allow(use-all)
   use pynag_status
   use pynag_text, only: as_text
   use pynag_dense_resolution, only: dense_sizes_t, dense_settings_t
   use pynag_dense_point, only: engine_index, inactive, on_lower, on_upper, on_equality
   use pynag_data_checks, only: fault_length, check_range, check_finite, check_bounds, element
   use pynag_dense_arrays, only: dense_arrays_t, matrix_view_t
   implicit none (type, external)
   private
   public :: check_dense_sizes, check_dense_data, build_dense_problem, build_dense_start, dense_ifail, least_workspace

   integer, parameter :: ifail_not_converged = 1, ifail_linear_infeasible = 2, ifail_nonlinear_infeasible = 3
   integer, parameter :: ifail_too_many_iterations = 4, ifail_no_improvement = 6, ifail_wrong_derivatives = 7
   integer, parameter, public :: ifail_invalid = 9, ifail_out_of_memory = -999
contains
   pure subroutine check_dense_sizes(sizes, least_squares, fault)
      type(dense_sizes_t), intent(in) :: sizes
      logical, intent(in) :: least_squares
      character(len=fault_length), intent(inout) :: fault
      real(wp) :: rows
      if (least_squares) call check_range("M", sizes%m, 1, huge(1), "M > 0", fault)
      call check_range("N", sizes%n, 1, huge(1), "N > 0", fault)
      call check_range("NCLIN", sizes%nclin, 0, huge(1), "NCLIN >= 0", fault)
      call check_range("NCNLN", sizes%ncnln, 0, huge(1), "NCNLN >= 0", fault)
      if (fault /= "") return
      rows = max(real(sizes%nclin, wp) + sizes%ncnln, real(max(sizes%m, sizes%n), wp))
      if ((sizes%n + 1.0_wp)*(rows + 1) > huge(1)) then
         fault = "N = " // as_text(sizes%n) // ", but then a matrix has more entries than an integer can count"
      end if
   end subroutine check_dense_sizes

   !> The manuals' least LIWORK and LWORK. The engine has its own memory, so they are only checked.
   pure function least_workspace(sizes, reverse) result(lengths)
      type(dense_sizes_t), intent(in) :: sizes
      logical, intent(in) :: reverse  !< for reverse communication
      integer :: lengths(2)
      integer(int64) :: reals
      associate (n => int(sizes%n, int64), nclin => int(sizes%nclin, int64), ncnln => int(sizes%ncnln, int64))
         reals = 20*n + sizes%m*(n + 3)
         if (nclin + ncnln > 0) reals = reals + 2*n**2 + 11*nclin
         if (ncnln > 0) reals = reals + n*nclin + 2*n*ncnln + 21*ncnln
         if (reverse) reals = reals + n + merge(ncnln + 1, 2_int64, ncnln > 0)
         lengths = int(min([3*n + nclin + 2*ncnln, reals], int(huge(1), int64)))
      end associate
   end function least_workspace

   !> Reads only what the manuals ask the caller to set.
   pure subroutine check_dense_data(sizes, settings, arrays, fault)
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      type(dense_arrays_t), intent(in) :: arrays
      character(len=fault_length), intent(inout) :: fault
      integer :: k
      call check_matrix("A", arrays%a, sizes%nclin, sizes%n, .false., fault)
      call check_bounds("BL", "BU", arrays%bl, arrays%bu, settings%infinite_bound, fault)
      if (associated(arrays%y)) call check_finite("Y", arrays%y, 1, fault)
      call check_finite("X", arrays%x, 1, fault)
      if (.not. settings%warm) return
      do k = 1, sizes%total()
         if (fault /= "") return
         if (arrays%istate(k) < -2 .or. arrays%istate(k) > 4) then
            fault = element("ISTATE", k) // " = " // as_text(arrays%istate(k)) // &
                    ", but for a warm start it must be from -2 to 4"
         else if (k > sizes%n + sizes%nclin) then
            call check_finite("CLAMDA", arrays%clamda(k:k), k, fault)
         end if
      end do
      call check_matrix("R", arrays%r, sizes%n, sizes%n, .true., fault)
   end subroutine check_dense_data

   pure subroutine check_matrix(name, matrix, rows, columns, triangular, fault)
      character(len=*), intent(in) :: name
      type(matrix_view_t), intent(in) :: matrix
      integer, intent(in) :: rows, columns
      logical, intent(in) :: triangular
      character(len=fault_length), intent(inout) :: fault
      integer :: i, j
      if (fault /= "") return
      do j = 1, columns
         do i = 1, merge(j, rows, triangular)
            if (is_finite(matrix%at(i, j))) cycle
            fault = name // "(" // as_text(i) // "," // as_text(j) // ") = " // as_text(matrix%at(i, j)) // &
                    ", but it must be finite"
            return
         end do
      end do
   end subroutine check_matrix

   !> The Jacobian is full, so the engine exchanges it by whole columns. Zeros of A are dropped.
   pure subroutine build_dense_problem(sizes, arrays, problem, failed)
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_arrays_t), intent(in) :: arrays
      type(problem_t), intent(out) :: problem
      logical, intent(inout) :: failed
      integer :: i, j, k, rows
      real(wp) :: value
      rows = sizes%nclin + sizes%ncnln
      k = sizes%ncnln*sizes%n
      if (sizes%nclin > 0) k = k + count(arrays%a%stored /= 0)
      call shape_matrix(problem%matrix, rows, sizes%n, k, failed)
      call reserve(problem%lower, sizes%total(), failed)
      call reserve(problem%upper, sizes%total(), failed)
      if (failed) return
      k = 0
      do j = 1, sizes%n
         do i = 1, rows
            value = 0
            if (i > sizes%ncnln) value = arrays%a%at(i - sizes%ncnln, j)
            if (i > sizes%ncnln .and. value == 0) cycle
            k = k + 1
            problem%matrix%row(k) = i
            problem%matrix%value(k) = value
         end do
         problem%matrix%start(j + 1) = k + 1
      end do
      do k = 1, sizes%total()
         problem%lower(engine_index(sizes, k)) = arrays%bl(k)
         problem%upper(engine_index(sizes, k)) = arrays%bu(k)
      end do
      problem%nonlinear_rows = sizes%ncnln
      problem%jacobian_variables = merge(sizes%n, 0, sizes%ncnln > 0)
      problem%objective_variables = sizes%n
      problem%residuals = sizes%m
   end subroutine build_dense_problem

   pure subroutine build_dense_start(sizes, settings, arrays, start, failed)
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      type(dense_arrays_t), intent(in) :: arrays
      type(start_t), intent(out) :: start
      logical, intent(inout) :: failed
      integer :: i, j
      start%warm = settings%warm
      call copy(start%x, arrays%x, failed)
      call reserve(start%state, merge(sizes%total(), sizes%n, start%warm), failed)
      call reserve(start%multipliers, sizes%total(), failed)
      if (start%warm .or. settings%unit_hessian) call reserve(start%curvature%factor, sizes%n, sizes%n, failed)
      if (failed) return
      if (start%warm) call adopt_working_set(sizes, settings, arrays, start)
      do j = 1, sizes%n
         if (start%warm) then
            do i = 1, j
               start%curvature%factor(i, j) = arrays%r%at(i, j)
            end do
         else
            if (settings%unit_hessian) start%curvature%factor(j, j) = 1
            start%state(j) = superbasic
            if (is_near(-arrays%x(j), -arrays%bu(j), settings)) start%state(j) = guessed_at_upper
            if (is_near(arrays%x(j), arrays%bl(j), settings)) start%state(j) = guessed_at_lower
         end if
      end do
   end subroutine build_dense_start

   pure logical function is_near(x, lower, settings)
      real(wp), intent(in) :: x, lower
      type(dense_settings_t), intent(in) :: settings
      is_near = lower > -settings%infinite_bound
      if (is_near) is_near = x - lower <= settings%nearly_active*(1 + abs(lower))
   end function is_near

   !> The working set becomes the nonbasic variables, and one free variable is made basic for each of its general
   !> constraints. The engine repairs that choice if it is singular.
   pure subroutine adopt_working_set(sizes, settings, arrays, start)
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      type(dense_arrays_t), intent(in) :: arrays
      type(start_t), intent(inout) :: start
      integer :: k, j, state, basics_wanted
      basics_wanted = 0
      do k = sizes%total(), 1, -1
         j = engine_index(sizes, k)
         state = repaired(arrays%istate(k), arrays%bl(k), arrays%bu(k), settings%infinite_bound)
         if (state /= inactive) then
            start%state(j) = merge(at_upper, at_lower, state == on_upper)
            if (k <= sizes%n) start%x(k) = merge(arrays%bu(k), arrays%bl(k), state == on_upper)
            if (k > sizes%n) basics_wanted = basics_wanted + 1
         else if (k > sizes%n) then
            start%state(j) = basic
         else
            start%state(j) = merge(basic, superbasic, basics_wanted > 0)
            basics_wanted = max(basics_wanted - 1, 0)
         end if
         if (k <= sizes%n + sizes%nclin .or. state == inactive) cycle
         start%multipliers(j) = arrays%clamda(k)
         if (state == on_lower) start%multipliers(j) = max(arrays%clamda(k), 0.0_wp)
         if (state == on_upper) start%multipliers(j) = min(arrays%clamda(k), 0.0_wp)
      end do
   end subroutine adopt_working_set

   pure integer function repaired(istate, lower, upper, infinite_bound) result(state)
      integer, intent(in) :: istate
      real(wp), intent(in) :: lower, upper, infinite_bound
      state = inactive
      if (istate == on_lower .and. lower > -infinite_bound) state = on_lower
      if (istate == on_upper .and. upper < infinite_bound) state = on_upper
      if (lower == upper .and. istate >= on_lower .and. istate <= on_equality) state = on_equality
   end function repaired

   !> The manuals have no code for an unbounded problem or an undefined function: x is then just not a solution.
   pure integer function dense_ifail(status, mode) result(ifail)
      integer, intent(in) :: status
      integer, intent(in) :: mode  !< the negative value that stopped the solve, if one did
      select case (status)
      case (status_optimal)
         ifail = 0
      case (status_inaccurate)
         ifail = ifail_not_converged
      case (status_linear_infeasible)
         ifail = ifail_linear_infeasible
      case (status_nonlinear_infeasible)
         ifail = ifail_nonlinear_infeasible
      case (status_major_limit, status_minor_limit, status_evaluation_limit, status_time_limit)
         ifail = ifail_too_many_iterations
      case (status_wrong_gradient, status_wrong_jacobian)
         ifail = ifail_wrong_derivatives
      case (status_stopped)
         ifail = mode
      case (status_out_of_memory)
         ifail = ifail_out_of_memory
      case default
         ifail = ifail_no_improvement
      end select
   end function dense_ifail
end module pynag_dense_arguments
