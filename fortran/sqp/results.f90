!> What a solve tells its caller: the record of each major iteration, and the result.
module pynag_results
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, copy
   use pynag_dense, only: dot
   use pynag_qp_settings, only: at_lower, at_upper, superbasic
   use pynag_subproblem, only: qp_optimal, qp_infeasible, qp_unbounded, qp_iteration_limit, qp_superbasics_limit, &
                               qp_singular, qp_out_of_memory
   use pynag_settings, only: goal_maximize
   use pynag_status, only: status_optimal, status_linear_infeasible, status_unbounded, status_minor_limit, &
                           status_superbasics_limit, status_singular_basis, status_out_of_memory, status_ill_conditioned
   use pynag_problem, only: result_t
   use pynag_records, only: major_record_t, major_events_t
   use pynag_point, only: of_constraints, of_objective, copy_point
   use pynag_step_solver, only: minor_iterations
   use pynag_state, only: solver_t, iterate_t
   implicit none (type, external)
   private
   public :: status_of_subproblem, record_iteration, remember_if_best, return_to_best, get_result

   real(wp), parameter :: nearly_feasible = 100  ! times the tolerance: such iterates are compared by their objective
contains
   pure integer function status_of_subproblem(status)
      integer, intent(in) :: status
      select case (status)
      case (qp_optimal)
         status_of_subproblem = status_optimal
      case (qp_infeasible)
         status_of_subproblem = status_linear_infeasible
      case (qp_unbounded)
         status_of_subproblem = status_unbounded
      case (qp_iteration_limit)
         status_of_subproblem = status_minor_limit
      case (qp_superbasics_limit)
         status_of_subproblem = status_superbasics_limit
      case (qp_singular)
         status_of_subproblem = status_singular_basis
      case (qp_out_of_memory)
         status_of_subproblem = status_out_of_memory
      case default
         status_of_subproblem = status_ill_conditioned
      end select
   end function status_of_subproblem

   !> The sign that turns what we minimise into the caller's objective.
   pure real(wp) function caller_sense(s)
      type(solver_t), intent(in) :: s
      caller_sense = merge(-1, 1, s%settings%goal == goal_maximize)
   end function caller_sense

   subroutine record_iteration(s)
      type(solver_t), intent(inout) :: s
      type(major_record_t) :: record
      if (s%settings%record_majors) then
         associate (measures => s%current%measures)
            record = major_record_t(iteration=s%iteration, minors=minor_iterations(s%step_solver) - s%reported_minors, &
                                    step=s%step_length, objective_calls=s%evaluator%iterate_calls(of_objective), &
                                    constraint_calls=s%evaluator%iterate_calls(of_constraints), &
                                    objective=caller_sense(s)*s%current%point%objective, &
                                    merit=caller_sense(s)*s%merit%value, feasibility=measures%feasibility, &
                                    optimality=measures%optimality, feasible=measures%feasible, &
                                    optimal=measures%optimal, violation_norm=measures%violation_norm, &
                                    reduced_gradient_norm=measures%reduced_gradient_norm, &
                                    superbasics=s%step%superbasics, penalty_norm=norm2(s%merit%penalty), &
                                    lu_entries=s%step%factor_entries, swaps=s%step%swaps, &
                                    condition=s%step%condition, elastic=s%qp%elastic, events=s%events)
         end associate
         call s%journal%append(record, s%failed)
         s%pausing = .true.
      end if
      s%reported_minors = minor_iterations(s%step_solver)
      s%events = major_events_t()
   end subroutine record_iteration

   pure logical function is_better(s, a, b)
      type(solver_t), intent(in) :: s
      type(iterate_t), intent(in) :: a, b
      real(wp) :: enough
      enough = nearly_feasible*s%settings%major_feasibility_tolerance
      if (.not. (a%point%has_derivatives .and. b%point%has_derivatives)) then
         is_better = a%point%has_derivatives
      else if (max(a%measures%feasibility, b%measures%feasibility) <= enough) then
         is_better = a%point%objective <= b%point%objective
      else if (min(a%measures%feasibility, b%measures%feasibility) <= enough) then
         is_better = a%measures%feasibility <= enough
      else
         is_better = a%measures%violation_norm <= b%measures%violation_norm
      end if
   end function is_better

   pure subroutine copy_iterate(source, iterate)
      type(iterate_t), intent(in) :: source
      type(iterate_t), intent(inout) :: iterate
      call copy_point(source%point, iterate%point)
      iterate%measures = source%measures
      iterate%multipliers(:) = source%multipliers
      iterate%state(:) = source%state
   end subroutine copy_iterate

   pure subroutine remember_if_best(s)
      type(solver_t), intent(inout) :: s
      if (.not. s%settings%return_best) return
      if (is_better(s, s%current, s%best)) call copy_iterate(s%current, s%best)
   end subroutine remember_if_best

   pure subroutine return_to_best(s)
      type(solver_t), intent(inout) :: s
      if (.not. s%settings%return_best) return
      if (.not. is_better(s, s%current, s%best) .and. s%best%point%has_derivatives) call copy_iterate(s%best, s%current)
   end subroutine return_to_best

   !> The outcome or, while the solve is under way, the current iterate with status_running.
   subroutine get_result(s, result)
      type(solver_t), intent(in) :: s
      type(result_t), intent(out) :: result
      logical :: failed
      integer :: n, m
      n = s%model%n
      m = s%model%m
      failed = .not. allocated(s%product)
      call reserve(result%x, n + m, failed)
      call reserve(result%state, n + m, failed)
      call reserve(result%multipliers, n + m, failed)
      call reserve(result%gradient, n, failed)
      call reserve(result%scales, n + m, failed)
      call reserve(result%violated, n + m, failed)
      if (.not. failed) call describe_point(s, result, failed)
      result%status = merge(status_out_of_memory, s%status, failed)
      if (failed) return
      result%major_iterations = s%iteration
      result%minor_iterations = minor_iterations(s%step_solver)
      result%objective_calls = s%evaluator%value_calls(of_objective)
      result%constraint_calls = s%evaluator%value_calls(of_constraints)
      result%gradient_calls = s%evaluator%derivative_calls(of_objective)
      result%jacobian_calls = s%evaluator%derivative_calls(of_constraints)
      result%hessian_calls = s%newton%calls
      result%unbounded_variable = s%step%unbounded_variable
      result%wrong_derivative = s%check%worst
      result%scales = s%step_solver%active_set%w%scale
      result%feasibility = s%current%measures%feasibility
      result%optimality = s%current%measures%optimality
      call describe_states(s, result)
      if (s%status /= status_optimal) call list_violations(s, result)
   end subroutine get_result

   pure subroutine describe_point(s, result, failed)
      type(solver_t), intent(in) :: s
      type(result_t), intent(inout) :: result
      logical, intent(inout) :: failed
      integer :: n
      n = s%model%n
      associate (point => s%current%point)
         result%evaluated = point%has_values .or. s%model%nonlinear_variables + s%model%nonlinear_rows == 0
         result%x(:n) = point%x
         result%x(n + 1:) = point%rows
         result%objective = caller_sense(s)*point%objective
         result%gradient = caller_sense(s)*point%gradient
         result%multipliers = caller_sense(s)*s%current%multipliers + 0
         if (s%model%objective_row > 0) then
            result%x(n + s%model%objective_row) = dot(s%model%cost, point%x)
            result%multipliers(n + s%model%objective_row) = -1
         end if
         call copy(result%jacobian, point%raw(of_constraints)%derivative, failed)
         if (s%model%residuals == 0) return
         call copy(result%residuals, point%raw(of_objective)%value, failed)
         call copy(result%residual_jacobian, point%raw(of_objective)%derivative, failed)
      end associate
   end subroutine describe_point

   !> A variable that is free has no multiplier; what is left of its reduced cost is the error in optimality.
   pure subroutine describe_states(s, result)
      type(solver_t), intent(in) :: s
      type(result_t), intent(inout) :: result
      integer :: j
      result%state = s%current%state
      do j = 1, s%model%n
         if (result%state(j) >= superbasic) result%multipliers(j) = 0
         if (result%state(j) == at_lower .and. result%x(j) == s%model%upper(j)) result%state(j) = at_upper
      end do
      where (result%state == at_upper .and. s%model%lower == s%model%upper) result%state = at_lower
      result%superbasics = max(0, count(result%state >= superbasic) - s%model%m)
   end subroutine describe_states

   pure subroutine list_violations(s, result)
      type(solver_t), intent(in) :: s
      type(result_t), intent(inout) :: result
      real(wp) :: excess, allowed
      integer :: i, j
      do j = 1, size(result%x)
         i = j - s%model%n
         if (i >= 1 .and. i <= s%model%nonlinear_rows .and. .not. result%evaluated) cycle
         excess = max(s%model%lower(j) - result%x(j), result%x(j) - s%model%upper(j))
         allowed = s%settings%minor_feasibility_tolerance
         if (i >= 1 .and. .not. s%model%by_manual) then
            allowed = s%settings%major_feasibility_tolerance*max(min(1.0_wp, s%sizes%row(i)), s%sizes%terms(i))
         end if
         result%violated(j) = excess > allowed
         if (result%violated(j)) result%infeasibility = result%infeasibility + excess
      end do
      result%infeasibilities = count(result%violated)
   end subroutine list_violations
end module pynag_results
