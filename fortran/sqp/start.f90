!> The way to the first major iteration: the nearest point that satisfies the bounds and linear rows, the
!> functions there, and the check of their derivatives. A linear program ends here.
module pynag_start
   use pynag_kinds, only: wp, no_bound
   use pynag_memory, only: reserve
   use pynag_subproblem, only: qp_running, qp_optimal, qp_truncated, qp_infeasible, qp_unbounded, qp_superbasics_limit
   use pynag_active_set, only: admit_nonlinear_rows
   use pynag_status, only: status_running, status_linear_infeasible, status_major_limit, status_undefined, &
                           status_ill_conditioned
   use pynag_records, only: missing_record_t
   use pynag_formulation, only: violation
   use pynag_point, only: of_constraints, of_objective, copy_point, assemble_values, assemble_gradient
   use pynag_evaluator, only: want_both
   use pynag_derivative_check, only: advance_check
   use pynag_optimality, only: measure_optimality
   use pynag_step_solver, only: solve_subproblem
   use pynag_state, only: solver_t, evaluate_trial, stop_with, stage_approach, stage_linear_subproblem, &
                          stage_first_values, stage_check, stage_linearize
   use pynag_results, only: status_of_subproblem, record_iteration
   use pynag_recovery, only: restart_nearby, finish
   implicit none (type, external)
   private
   public :: start_solve, approach_linear_rows, solve_linear_subproblem, take_first_values, check_derivatives
contains
   pure logical function is_linear_program(s)
      type(solver_t), intent(in) :: s
      is_linear_program = s%model%nonlinear_variables == 0 .and. s%model%nonlinear_rows == 0
   end function is_linear_program

   pure subroutine start_solve(s)
      type(solver_t), intent(inout) :: s
      s%stage = stage_approach
      if (s%settings%verify_at_start .and. s%settings%verify_level >= 0 .and. .not. is_linear_program(s)) then
         s%trial%x(:) = s%current%point%x
         call evaluate_trial(s, want_both, stage_first_values)
      else
         s%settings%verify_at_start = .false.
      end if
   end subroutine start_solve

   !> Sets up the subproblem: the linear program itself, in x, or the shortest step of the nonlinear variables.
   pure subroutine approach_linear_rows(s)
      type(solver_t), intent(inout) :: s
      integer :: i, n, rows
      n = s%model%n
      rows = s%model%nonlinear_rows
      associate (point => s%current%point, qp => s%qp)
         point%has_values = .false.
         point%has_derivatives = .false.
         call assemble_values(point, s%model)
         call assemble_gradient(point, s%model)
         s%stage = stage_linear_subproblem
         qp%elastic = .false.
         qp%lower(:) = s%model%lower
         qp%upper(:) = s%model%upper
         if (is_linear_program(s)) then
            qp%cost(:) = point%gradient
            s%step%p(:n) = point%x
            if (s%settings%major_iteration_limit == 0) call stop_with(s, status_major_limit)
            return
         end if
         do i = rows + 1, s%model%m
            if (violation(s%model, i, point%rows(i)) > s%settings%minor_feasibility_tolerance/100) exit
         end do
         if (i > s%model%m) call evaluate_start(s)
         if (i > s%model%m) return
         qp%cost = 0
         qp%optimality_tolerance = 0
         s%step%p = 0
         qp%lower(:n) = qp%lower(:n) - point%x
         qp%upper(:n) = qp%upper(:n) - point%x
         qp%lower(n + 1:) = qp%lower(n + 1:) - point%rows
         qp%upper(n + 1:) = qp%upper(n + 1:) - point%rows
         qp%lower(n + 1:n + rows) = -no_bound
         qp%upper(n + 1:n + rows) = no_bound
      end associate
      s%distance%order = s%model%nonlinear_variables
      call reserve(s%distance%diagonal, s%distance%order, s%failed)
      if (.not. s%failed) s%distance%diagonal = 1
   end subroutine approach_linear_rows

   pure subroutine evaluate_start(s)
      type(solver_t), intent(inout) :: s
      s%trial%x(:) = s%current%point%x
      call evaluate_trial(s, want_both, stage_first_values)
   end subroutine evaluate_start

   subroutine solve_linear_subproblem(s)
      type(solver_t), intent(inout) :: s
      if (.not. allocated(s%distance%diagonal)) call reserve(s%distance%diagonal, 0, s%failed)
      if (s%failed) return
      call solve_subproblem(s%step_solver, s%qp, s%distance, s%journal, s%step)
      if (s%step%status == qp_running) then
         s%pausing = .true.
         if (is_linear_program(s)) call take_linear_step(s)
      else if (s%step%status == qp_infeasible .and. .not. s%qp%elastic) then
         ! Minimise the sum of the rows' violations, within the bounds.
         s%qp%elastic = .true.
         s%qp%nonlinear_rows = s%model%m
         s%qp%nonlinear_variables = 0
         s%qp%elastic_weight = 1
         s%qp%cost = 0
         s%distance%order = 0
      else
         call take_linear_step(s)
         if (s%qp%elastic .and. any(s%step%status == [qp_optimal, qp_unbounded])) then
            call conclude_infeasible(s)
         else if (is_linear_program(s)) then
            call conclude_linear_program(s)
         else if (any(s%step%status == [qp_optimal, qp_truncated, qp_superbasics_limit])) then
            call evaluate_start(s)
         else
            call stop_with(s, status_of_subproblem(s%step%status))
         end if
      end if
   end subroutine solve_linear_subproblem

   pure subroutine take_linear_step(s)
      type(solver_t), intent(inout) :: s
      integer :: n
      n = s%model%n
      associate (x => s%current%point%x, p => s%step%p(:n), lower => s%model%lower(:n), upper => s%model%upper(:n))
         if (is_linear_program(s)) then
            x = p
         else
            x = min(max(x + p, lower), upper)
            where (p == s%qp%lower(:n)) x = lower
            where (p == s%qp%upper(:n)) x = upper
         end if
      end associate
      call assemble_values(s%current%point, s%model)
      s%current%state(:) = s%step%state
      if (is_linear_program(s) .or. s%qp%elastic) s%current%multipliers(:) = s%step%multipliers
   end subroutine take_linear_step

   !> If the least violations prove to be within the tolerance after all, the solve goes on from there.
   subroutine conclude_infeasible(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: worst
      integer :: i, j
      worst = 0
      do i = s%model%nonlinear_rows + 1, s%model%m
         worst = max(worst, violation(s%model, i, s%current%point%rows(i))/ &
                     max(1.0_wp, s%step_solver%active_set%w%scale(s%model%n + i)))
      end do
      s%setbacks%failures = s%setbacks%failures + 1
      if (worst > 10*s%settings%minor_feasibility_tolerance .or. s%setbacks%failures > 1) then
         if (s%iteration > 0) call finish(s, status_ill_conditioned)  ! a restart: they were satisfied before
         if (s%iteration == 0) call stop_with(s, status_linear_infeasible)
         return
      end if
      s%qp%elastic = .false.
      s%qp%nonlinear_rows = s%model%nonlinear_rows
      s%qp%nonlinear_variables = s%model%nonlinear_variables
      if (is_linear_program(s)) then
         s%qp%cost(:) = s%current%point%gradient
         do j = s%model%n + 1, s%model%n + s%model%m
            s%qp%lower(j) = min(s%qp%lower(j), s%step%p(j))
            s%qp%upper(j) = max(s%qp%upper(j), s%step%p(j))
         end do
      else
         call evaluate_start(s)
      end if
   end subroutine conclude_infeasible

   subroutine conclude_linear_program(s)
      type(solver_t), intent(inout) :: s
      call measure_optimality(s%current%measures, s%sizes, s%model, s%settings, s%current%point, s%qp, s%step, &
                              s%current%multipliers)
      s%current%multipliers(:) = s%step%multipliers
      s%current%measures%optimal = s%step%status == qp_optimal
      s%merit%value = s%current%point%objective
      call record_iteration(s)
      call stop_with(s, status_of_subproblem(s%step%status))
   end subroutine conclude_linear_program

   subroutine take_first_values(s)
      type(solver_t), intent(inout) :: s
      if (.not. s%evaluator%defined) then
         if (s%settings%verify_at_start) then
            s%settings%verify_at_start = .false.
            s%stage = stage_approach
         else if (.not. restart_nearby(s)) then
            if (s%iteration > 0) call finish(s, status_undefined)
            if (s%iteration == 0) call stop_with(s, status_undefined)
         end if
         return
      end if
      call copy_point(s%trial, s%current%point)
      if (s%settings%record_checks .and. .not. s%checked) then
         call s%journal%append(missing_record_t(size(s%trial%raw(of_objective)%derivative), &
                                                s%evaluator%supplied(of_objective), &
                                                size(s%trial%raw(of_constraints)%derivative), &
                                                s%evaluator%supplied(of_constraints)), s%failed)
      end if
      s%stage = stage_check
      if (s%settings%verify_level < 0) s%check%done = .true.
   end subroutine take_first_values

   subroutine check_derivatives(s)
      type(solver_t), intent(inout) :: s
      if (.not. s%check%done) then
         call advance_check(s%check, s%model, s%settings, s%evaluator, s%current%point, s%trial, s%journal, s%failed)
         if (.not. s%check%done) return
      end if
      s%checked = .true.
      if (s%check%verdict /= status_running) then
         call stop_with(s, s%check%verdict)
      else if (s%settings%verify_at_start) then
         s%settings%verify_at_start = .false.
         s%stage = stage_approach
      else if (s%settings%major_iteration_limit == 0 .and. s%model%by_manual) then
         call stop_with(s, status_major_limit)
      else
         if (s%model%nonlinear_rows > 0) call admit_nonlinear_rows(s%step_solver%active_set)
         s%qp%elastic = .false.
         s%first_subproblem = .true.
         s%stage = stage_linearize
      end if
   end subroutine check_derivatives
end module pynag_start
