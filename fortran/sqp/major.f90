!> A major iteration up to its search: linearise, solve the subproblem, and decide whether to stop.
module pynag_major
   use pynag_kinds, only: wp, unit_roundoff
   use pynag_subproblem, only: qp_running, qp_optimal, qp_truncated, qp_infeasible, qp_unbounded, qp_singular, &
                               qp_ill_conditioned
   use pynag_status, only: status_optimal, status_nonlinear_infeasible, status_unbounded, status_major_limit, &
                           status_ill_conditioned, status_no_progress
   use pynag_settings, only: test_sparse_manual
   use pynag_formulation, only: violation
   use pynag_point, only: of_constraints, copy_point
   use pynag_evaluator, only: uses_differences
   use pynag_merit, only: aim_merit, rescale_merit
   use pynag_quasi_newton, only: rescale
   use pynag_optimality, only: update_sizes, measure_feasibility, measure_optimality, reduced_cost_tolerance
   use pynag_elastic, only: entry_weight, enter_elastic_mode, raise_weight, has_large_multipliers, linearized_violation
   use pynag_step_solver, only: solve_subproblem
   use pynag_state, only: solver_t, stage_linearize, stage_subproblem, stage_decide
   use pynag_results, only: status_of_subproblem, record_iteration, remember_if_best
   use pynag_hessian_update, only: reset_hessian
   use pynag_newton, only: uses_newton, seek_hessian, needs_more_shift
   use pynag_fit, only: is_fit, model_fit, needs_more_damping, measure_fit
   use pynag_recovery, only: is_crawling, stop_crawling, turns_to_newton, recover, use_central_differences, is_idle, &
                             seek_feasibility, give_up, finish
   use pynag_search, only: begin_search
   implicit none (type, external)
   private
   public :: linearize, take_subproblem, decide, take_new_derivatives
contains
   !> The subproblem in the step p from the current point.
   subroutine linearize(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: noise
      integer :: i, j, k, n
      n = s%model%n
      associate (point => s%current%point, qp => s%qp, model => s%model)
         do k = 1, size(model%jacobian_place)
            qp%matrix%value(model%jacobian_place(k)) = point%raw(of_constraints)%derivative(k)
         end do
         qp%cost(:) = point%gradient
         call update_sizes(s%sizes, model, point, qp, renew=s%first_subproblem, hold=qp%elastic)
         if (s%first_subproblem) call begin_iterations(s)
         qp%lower(:n) = model%lower(:n) - point%x
         qp%upper(:n) = model%upper(:n) - point%x
         qp%lower(n + 1:) = model%lower(n + 1:) - point%rows
         qp%upper(n + 1:) = model%upper(n + 1:) - point%rows
         ! Mending a violation that is within the tolerance could cost more than the step gains.
         do i = 1, model%m
            j = n + i
            noise = 4*unit_roundoff*s%sizes%terms(i)
            if (i > model%nonlinear_rows) then
               noise = 100*noise + 4*s%settings%minor_feasibility_tolerance*min(1.0_wp, s%sizes%row(i))
            end if
            if (max(qp%lower(j), -qp%upper(j)) > noise) cycle
            qp%lower(j) = min(qp%lower(j), 0.0_wp)
            qp%upper(j) = max(qp%upper(j), 0.0_wp)
            if (model%lower(j) < model%upper(j)) cycle
            qp%lower(j) = 0
            qp%upper(j) = 0
         end do
         qp%optimality_tolerance = reduced_cost_tolerance(s%sizes, model, s%settings, point)
         call measure_feasibility(s%current%measures, s%sizes, model, s%settings, point)
      end associate
      call solve_again(s)
      if (is_confirmed(s)) then
         call assess_iterate(s)
      else
         call seek_hessian(s)
         if (is_fit(s)) call model_fit(s)
      end if
   end subroutine linearize

   !> After a whole Newton step, the multipliers that came with it may already prove the new point optimal.
   !> That saves a Hessian and a subproblem.
   logical function is_confirmed(s)
      type(solver_t), intent(inout) :: s
      is_confirmed = uses_newton(s) .and. s%step_length == 1 .and. s%step%status == qp_optimal .and. &
                     s%current%measures%feasible .and. s%setbacks%failures + s%setbacks%restarts == 0 .and. &
                     .not. s%qp%elastic .and. s%model%sense /= 0
      if (.not. is_confirmed) return
      call measure_optimality(s%current%measures, s%sizes, s%model, s%settings, s%current%point, s%qp, s%step, &
                              s%current%multipliers)
      is_confirmed = s%current%measures%optimal
      if (is_confirmed) s%step%curvature = 0
   end function is_confirmed

   subroutine begin_iterations(s)
      type(solver_t), intent(inout) :: s
      integer :: i
      s%first_subproblem = .false.
      s%region%radius = 0
      if (.not. (s%has_curvature .or. is_fit(s))) call reset_hessian(s)
      do i = 1, s%model%nonlinear_rows
         s%violation_limit(i) = s%settings%violation_limit* &
                                max(s%sizes%row(i), violation(s%model, i, s%current%point%rows(i)))
         if (s%settings%convergence_test == test_sparse_manual) cycle  ! the one manual that defines the limit
         s%violation_limit(i) = max(s%violation_limit(i), &
                                    s%settings%violation_limit*max(1.0_wp, s%sizes%terms(i), s%sizes%balance(i)))
      end do
   end subroutine begin_iterations

   pure subroutine solve_again(s)
      type(solver_t), intent(inout) :: s
      s%step%p = 0
      s%stage = stage_subproblem
   end subroutine solve_again

   subroutine take_subproblem(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: weight
      logical :: may_relax
      if (uses_newton(s)) then
         call solve_subproblem(s%step_solver, s%qp, s%newton%h, s%journal, s%step)
         if (needs_more_shift(s)) return
      else
         call solve_subproblem(s%step_solver, s%qp, s%hessian%h, s%journal, s%step)
         if (is_fit(s)) then
            if (needs_more_damping(s)) return
         end if
      end if
      may_relax = s%model%nonlinear_rows > 0 .and. .not. s%qp%elastic
      weight = 0
      if (may_relax) weight = entry_weight(s%elastic, s%model, s%settings, s%current%point, s%sizes)
      select case (s%step%status)
      case (qp_running)
         s%pausing = .true.
      case (qp_optimal, qp_truncated)
         if (may_relax) may_relax = has_large_multipliers(s%model, s%step, s%sizes, weight)
         if (may_relax) then
            call relax(s, weight)
         else
            call assess_iterate(s)
         end if
      case (qp_unbounded)
         call take_ray(s)
      case (qp_infeasible, qp_ill_conditioned, qp_singular)
         if (may_relax) then
            s%events%qp_infeasible = .true.
            call relax(s, weight)
         else if (s%step%status == qp_infeasible) then
            call recover(s, status_ill_conditioned)
         else
            call recover(s, status_of_subproblem(s%step%status))
         end if
      case default
         s%current%state(:) = s%step%state
         call finish(s, status_of_subproblem(s%step%status))
      end select
   end subroutine take_subproblem

   pure subroutine relax(s, weight)
      type(solver_t), intent(inout) :: s
      real(wp), intent(in) :: weight
      call enter_elastic_mode(s%elastic, weight, s%sizes, s%qp)
      s%merit%has_multipliers = .false.
      call solve_again(s)
   end subroutine relax

   !> Raises the elastic weight. Where the violations already dominate the Lagrangian, its multipliers and its
   !> curvature grow with the weight.
   pure subroutine insist_on_feasibility(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: factor
      factor = s%elastic%weight
      call raise_weight(s%elastic, s%sizes, s%qp)
      factor = s%elastic%weight/factor
      if (s%elastic%weight > 100*norm2(s%qp%cost)) then
         call rescale_merit(s%merit, factor)
         call rescale(s%hessian, factor)
      end if
      call solve_again(s)
   end subroutine insist_on_feasibility

   !> A quasi-Newton H is definite, so its ray moves linear variables only, and is a ray of the problem itself unless it
   !> owes its descent to a low elastic weight. The problem is then unbounded if it is feasible.
   subroutine take_ray(s)
      type(solver_t), intent(inout) :: s
      s%events%qp_unbounded = .true.
      if (s%model%sense == 0 .or. uses_newton(s)) then
         call recover(s, status_ill_conditioned)
      else if (s%qp%elastic .and. .not. s%elastic%at_limit) then
         call raise_weight(s%elastic, s%sizes, s%qp)
         call solve_again(s)
      else if (s%current%measures%feasible) then
         s%current%state(:) = s%step%state
         s%merit%value = s%current%point%objective
         call record_iteration(s)
         call finish(s, status_unbounded)
      else
         call seek_feasibility(s, status_unbounded)
      end if
   end subroutine take_ray

   subroutine assess_iterate(s)
      type(solver_t), intent(inout) :: s
      associate (measures => s%current%measures)
         call measure_optimality(measures, s%sizes, s%model, s%settings, s%current%point, s%qp, s%step, &
                                 s%current%multipliers)
         if (is_fit(s)) call measure_fit(s)
         s%current%state(:) = s%step%state
         if (s%model%sense == 0 .or. all(s%current%point%gradient == 0)) then  ! no multipliers are needed
            measures%optimal = measures%feasible
            if (measures%feasible) s%current%multipliers = 0
         else if (measures%optimality <= 10*measures%tolerance .and. measures%feasibility <= 1.0e-4_wp) then
            if (use_central_differences(s)) return  ! forward ones are too coarse to confirm a solution
         end if
         if (s%qp%elastic) then
            if (wants_higher_weight(s)) then
               call insist_on_feasibility(s)
               return
            end if
            if (linearized_violation(s%qp, s%step, s%sizes) > 0) then
               s%events%qp_infeasible = .true.
            else if (.not. s%model%by_manual) then
               s%qp%elastic = .false.
            end if
         end if
      end associate
      s%events%qp_truncated = s%step%status == qp_truncated
      s%events%qp_weak = s%step%weak
      s%events%central_differences = uses_differences(s%evaluator) .and. s%evaluator%differences%central
      call aim_merit(s%merit, s%model, s%current%point, s%qp, s%step, s%sizes%balance(:s%model%nonlinear_rows), &
                     s%sizes%objective)
      call remember_if_best(s)
      call record_iteration(s)
      s%stage = stage_decide
   end subroutine assess_iterate

   !> The point all but solves the elastic problem, and the step would leave it nearly as infeasible. Or the step
   !> would add to violations that are near their limit, which then bars the way to that problem's solution.
   pure logical function wants_higher_weight(s)
      type(solver_t), intent(in) :: s
      real(wp) :: left
      associate (measures => s%current%measures)
         left = linearized_violation(s%qp, s%step, s%sizes)
         wants_higher_weight = .not. s%elastic%at_limit .and. left > 0.9_wp*measures%violation .and. left > 0 .and. &
                               measures%elastic_gap <= merge(1.0e-2_wp, 1.0_wp, s%model%by_manual)*s%elastic%weight*left
         if (left > measures%violation .and. is_near_violation_limit(s)) wants_higher_weight = .not. s%elastic%at_limit
         if (measures%feasible .and. measures%optimal) wants_higher_weight = .false.
      end associate
   end function wants_higher_weight

   pure logical function is_near_violation_limit(s) result(near)
      type(solver_t), intent(in) :: s
      integer :: i
      near = .false.
      do i = 1, s%model%nonlinear_rows
         near = near .or. violation(s%model, i, s%current%point%rows(i)) > 0.99_wp*s%violation_limit(i)
      end do
   end function is_near_violation_limit

   subroutine decide(s)
      type(solver_t), intent(inout) :: s
      associate (measures => s%current%measures)
         if (measures%feasible .and. measures%optimal) then
            call finish(s, status_optimal)
         else if (s%qp%elastic .and. s%elastic%at_limit .and. .not. measures%feasible .and. &
                  measures%elastic_gap <= max(measures%tolerance, 1.0e-6_wp)*s%elastic%weight*measures%violation) then
            call give_up(s, status_nonlinear_infeasible)
         else if (s%iteration >= s%settings%major_iteration_limit) then
            call finish(s, status_major_limit)
         else if (is_crawling(s)) then
            call stop_crawling(s)
         else if (turns_to_newton(s)) then
            return
         else if (is_idle(s)) then
            call recover(s, status_no_progress)
         else
            call begin_search(s)
         end if
      end associate
   end subroutine decide

   pure subroutine take_new_derivatives(s)
      type(solver_t), intent(inout) :: s
      if (s%evaluator%defined) call copy_point(s%trial, s%current%point)
      s%stage = stage_linearize
   end subroutine take_new_derivatives
end module pynag_major
