!> What a solve tries when it cannot go on, and how it gives up.
module pynag_recovery
   use pynag_kinds, only: wp, no_bound
   use pynag_dense, only: dot, largest
   use pynag_status, only: status_running, status_optimal, status_inaccurate, status_no_progress, &
                           status_nonlinear_infeasible, status_major_limit, status_minor_limit, status_unbounded, &
                           status_diverging, status_stopped, status_time_limit, status_evaluation_limit, &
                           status_out_of_memory, status_undefined, status_ill_conditioned
   use pynag_settings, only: goal_maximize
   use pynag_point, only: copy_point, assemble_values, assemble_gradient
   use pynag_evaluator, only: want_derivatives, uses_differences
   use pynag_merit, only: forget_penalties
   use pynag_quasi_newton, only: keep_diagonal
   use pynag_elastic, only: elastic_t
   use pynag_step_solver, only: lift_iteration_limit
   use pynag_state, only: solver_t, evaluate_trial, stop_with, stage_approach, stage_linearize, stage_new_derivatives
   use pynag_results, only: return_to_best
   use pynag_hessian_update, only: reset_hessian
   use pynag_newton, only: switch_to_newton, uses_newton, damp_newton
   use pynag_fit, only: is_fit
   implicit none (type, external)
   private
   public :: note_step, is_crawling, stop_crawling, turns_to_newton
   public :: recover, use_central_differences, is_idle, restart_nearby, seek_feasibility, give_up, finish
   public :: end_divergence

   integer, parameter :: most_restarts = 4
   real(wp), parameter :: short_step = 0.03_wp
contains
   !> Computes the current derivatives again, if they come from forward differences.
   logical function use_central_differences(s) result(switched)
      type(solver_t), intent(inout) :: s
      switched = uses_differences(s%evaluator) .and. .not. s%evaluator%differences%central
      if (.not. switched) return
      s%evaluator%differences%central = .true.
      call copy_point(s%current%point, s%trial)
      call evaluate_trial(s, want_derivatives, stage_new_derivatives)
   end function use_central_differences

   !> Whether many iterations have lowered neither the objective, nor the violations, nor the error in optimality.
   logical function is_idle(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: error
      logical :: gained
      associate (past => s%setbacks, measures => s%current%measures, f => s%current%point%objective)
         error = max(measures%feasibility/s%settings%major_feasibility_tolerance, &
                     measures%optimality/measures%tolerance)
         gained = error < 0.5_wp*past%error
         if (.not. s%search%within_noise) then
            gained = gained .or. abs(f - past%objective) > 1.0e-10_wp*max(abs(f), 1.0e-4_wp*s%sizes%objective)
            gained = gained .or. (abs(measures%violation - past%violation) > 1.0e-4_wp*measures%violation .and. &
                                  .not. measures%feasible)
         end if
         past%idle = past%idle + 1
         if (gained) then
            past%idle = 0
            if (error < 0.5_wp*past%error .or. f < past%objective - 1.0e-6_wp*s%sizes%objective) past%failures = 0
            past%error = min(error, past%error)
            past%objective = f
            past%violation = measures%violation
         end if
         is_idle = past%idle > 15
         if (is_idle) past%idle = 0
      end associate
   end function is_idle

   !> x is so large that the rows have few digits left, and the objective still falls along it.
   pure logical function has_run_away(s)
      type(solver_t), intent(in) :: s
      associate (point => s%current%point)
         has_run_away = largest(point%x) > 1.0e12_wp .and. point%objective < 0
         if (has_run_away) has_run_away = dot(point%gradient, point%x) < point%objective/2
      end associate
   end function has_run_away

   !> Iterates that diverge far from the constraints show nothing about the problem. They get one more try from the
   !> best point, on a shorter leash, unless that point has gone far out as well.
   subroutine end_divergence(s)
      type(solver_t), intent(inout) :: s
      if (s%current%measures%feasibility > 1.0e-2_wp .and. s%setbacks%restarts == 0 .and. &
          s%best%point%has_derivatives .and. .not. s%model%by_manual) then
         if (largest(s%best%point%x) < 1.0e-8_wp*largest(s%current%point%x)) then
            call return_to_best(s)
            s%settings%violation_limit = s%settings%violation_limit/100
            s%settings%elastic_weight = 100*s%settings%elastic_weight
            if (restart_nearby(s)) return
         end if
      end if
      call finish(s, status_diverging)
   end subroutine end_divergence

   !> After a failed search or subproblem: better derivatives, then a simpler Hessian, then fresh multipliers,
   !> and at a feasible point second derivatives.
   subroutine recover(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status  !< with which to end if nothing helps
      if (has_run_away(s)) then
         call end_divergence(s)
         return
      end if
      if (use_central_differences(s)) return
      s%setbacks%failures = s%setbacks%failures + 1
      s%stage = stage_linearize
      s%events%reset = .true.
      if (uses_newton(s)) call damp_newton(s)
      select case (s%setbacks%failures)
      case (1)
         call keep_diagonal(s%hessian)
         s%merit%has_multipliers = .false.
      case (2)
         call reset_hessian(s)
         call forget_penalties(s%merit)
      case default
         if (status == status_no_progress .and. s%current%measures%feasible) then
            if (switch_to_newton(s)) return
         end if
         call give_up(s, status)
      end select
   end subroutine recover

   pure subroutine note_step(s)
      type(solver_t), intent(inout) :: s
      s%setbacks%short_steps = max(s%setbacks%short_steps + merge(1, -2, s%step_length < short_step), 0)
   end subroutine note_step

   !> Short steps inflate the multipliers, and those the penalties and the Hessian, which keep the steps short.
   !> A reset to J'J, unlike a diagonal one, takes no scale from the next pair, and steps stay short until BFGS has
   !> learnt the curvature of the rows. So for least squares each reset doubles the wait for the next.
   pure logical function is_crawling(s)
      type(solver_t), intent(in) :: s
      integer :: patience
      patience = 5
      if (s%model%residuals > 0) patience = patience*2**min(s%setbacks%crawls, 20)
      is_crawling = s%setbacks%short_steps >= patience .and. .not. is_fit(s)
   end function is_crawling

   !> Forgets all three. If that has been tried before, second derivatives take over.
   subroutine stop_crawling(s)
      type(solver_t), intent(inout) :: s
      s%setbacks%short_steps = 0
      s%setbacks%crawls = s%setbacks%crawls + 1
      s%stage = stage_linearize
      s%events%reset = .true.
      call forget_penalties(s%merit)
      if (.not. s%model%by_manual .and. s%setbacks%crawls <= 2) then
         s%elastic = elastic_t()
         s%qp%elastic = .false.
      end if
      if (s%setbacks%crawls > 1) then
         if (switch_to_newton(s)) return
      end if
      call reset_hessian(s)
   end subroutine stop_crawling

   !> Changes to second derivatives by differences, once BFGS has had many iterations for each variable.
   logical function turns_to_newton(s)
      type(solver_t), intent(inout) :: s
      turns_to_newton = (s%iteration - 100)/10 > s%model%nonlinear_variables
      if (turns_to_newton) turns_to_newton = switch_to_newton(s)
   end function turns_to_newton

   !> Names the outcome of a solve that is stuck, unless a restart is worth trying.
   subroutine give_up(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status
      real(wp), parameter :: nearly = 1.0e3_wp
      associate (measures => s%current%measures)
         if (status == status_nonlinear_infeasible) s%setbacks%met_infeasibility = .true.
         if (status == status_no_progress .and. measures%feasible .and. &
             measures%optimality <= max(nearly*measures%tolerance, 1.0e-5_wp)) then
            call finish(s, status_inaccurate)
         else if (restart_nearby(s)) then
            return
         else if (s%qp%elastic .and. .not. measures%feasible .and. status == status_no_progress .and. &
                  measures%elastic_gap <= 1.0e-2_wp*s%elastic%weight*measures%violation) then
            call finish(s, status_nonlinear_infeasible)
         else
            call finish(s, status)
         end if
      end associate
   end subroutine give_up

   !> Starts again from a point near the current one and inside the bounds, a little further at each attempt.
   !> That leaves a stationary point of the violations that is no minimiser, or a bound on which f has no value.
   logical function restart_nearby(s) result(restarted)
      type(solver_t), intent(inout) :: s
      real(wp) :: reach, share
      integer :: j
      restarted = .not. s%model%by_manual .and. s%setbacks%restarts < most_restarts
      if (.not. restarted) return
      s%setbacks%restarts = s%setbacks%restarts + 1
      do j = 1, s%model%nonlinear_variables
         associate (x => s%current%point%x(j), lower => s%model%lower(j), upper => s%model%upper(j))
            share = 2*mod(0.7548776662466927_wp*j*j + 0.5698402909980532_wp*s%setbacks%restarts*j, 1.0_wp) - 1
            share = sign(0.2_wp + 0.8_wp*abs(share), share)
            reach = share*min(1.0_wp, 0.01_wp*5**(s%setbacks%restarts - 1))*min(max(1.0_wp, abs(x)), (upper - lower)/2)
            if (x + reach < lower .or. x + reach > upper) reach = -reach
            x = min(max(x + reach, lower), upper)
         end associate
      end do
      call forget_history(s)
      s%stage = stage_approach
   end function restart_nearby

   pure subroutine forget_history(s)
      type(solver_t), intent(inout) :: s
      s%setbacks%short_steps = 0
      s%setbacks%failures = 0
      s%setbacks%idle = 0
      s%setbacks%objective = no_bound
      s%setbacks%error = no_bound
      s%setbacks%violation = no_bound
      s%elastic = elastic_t()
      s%qp%elastic = .false.
      s%has_curvature = .false.
      s%first_subproblem = .true.
      call forget_penalties(s%merit)
   end subroutine forget_history

   pure subroutine set_sense(s, sense)
      type(solver_t), intent(inout) :: s
      real(wp), intent(in) :: sense
      s%model%sense = sense
      call assemble_values(s%current%point, s%model)
      call assemble_gradient(s%current%point, s%model)
   end subroutine set_sense

   !> Goes on without the objective. The status is the outcome once a feasible point is found.
   pure subroutine seek_feasibility(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status
      s%deferred_status = status
      s%best%point%has_derivatives = .false.
      call set_sense(s, 0.0_wp)
      call forget_history(s)
      s%stage = stage_linearize
      if (s%current%point%has_derivatives) return
      call copy_point(s%current%point, s%trial)
      call evaluate_trial(s, want_derivatives, stage_new_derivatives)
   end subroutine seek_feasibility

   !> Every end of the major iterations comes through here.
   subroutine finish(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status
      integer :: outcome
      logical :: final
      outcome = status
      final = any(status == [status_major_limit, status_stopped, status_time_limit, status_evaluation_limit, &
                             status_out_of_memory])
      if (all(status /= [status_optimal, status_inaccurate, status_unbounded, status_diverging])) call return_to_best(s)
      ! A restart that went astray does not undo the verdict of an earlier attempt.
      if (s%setbacks%met_infeasibility .and. .not. s%current%measures%feasible .and. &
          any(status == [status_no_progress, status_undefined, status_ill_conditioned])) then
         outcome = status_nonlinear_infeasible
      end if
      if (s%deferred_status /= status_running) then
         if (status == status_optimal) outcome = s%deferred_status
         if (outcome == status_nonlinear_infeasible .and. status == status_optimal) outcome = status_no_progress
         call set_sense(s, merge(-1.0_wp, 1.0_wp, s%settings%goal == goal_maximize))
      else if (s%settings%feasible_exit .and. .not. (final .or. s%current%measures%feasible) .and. &
               s%model%sense /= 0) then
         if (status == status_minor_limit) call lift_iteration_limit(s%step_solver)
         call seek_feasibility(s, status)
         return
      end if
      if (outcome == status_nonlinear_infeasible .and. s%current%measures%feasible) outcome = status_no_progress
      call stop_with(s, outcome)
   end subroutine finish
end module pynag_recovery
