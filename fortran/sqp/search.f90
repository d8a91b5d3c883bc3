!> The line search of a major iteration: its limits, its trial points, and the move to the one that it accepts.
module pynag_search
   use pynag_kinds, only: wp, unit_roundoff, no_bound
   use pynag_dense, only: largest
   use pynag_status, only: status_no_progress, status_undefined
   use pynag_formulation, only: violation
   use pynag_point, only: copy_point
   use pynag_evaluator, only: want_values, want_both, want_derivatives, uses_differences
   use pynag_bracket, only: start_search, judge_trial, reject_trial, searching, no_decrease
   use pynag_merit, only: evaluate_merit, advance_multipliers
   use pynag_optimality, only: measure_feasibility
   use pynag_state, only: solver_t, evaluate_trial, stage_trial, stage_new_iterate
   use pynag_hessian_update, only: update_hessian
   use pynag_newton, only: uses_newton, accept_newton_step
   use pynag_fit, only: is_fit, accept_fit_step
   use pynag_recovery, only: note_step, recover, end_divergence
   implicit none (type, external)
   private
   public :: begin_search, take_trial, take_new_iterate

   !> Cancellation often leaves a function with fewer digits than its stated precision. Slopes, if the search has
   !> them, judge any change in the merit function that is below this share of it.
   real(wp), parameter :: cancellation = 1.0e-11_wp
contains
   pure logical function has_slopes(s)
      type(solver_t), intent(in) :: s
      has_slopes = s%settings%derivative_linesearch .and. .not. uses_differences(s%evaluator)
   end function has_slopes

   subroutine begin_search(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: length, first, longest, shortest, noise
      integer :: j, n
      n = s%model%n
      associate (x => s%current%point%x, p => s%step%p(:n))
         length = norm2(p)
         noise = s%settings%function_precision*(s%merit%magnitude + merge(1.0_wp, 0.0_wp, s%model%by_manual))
         if (is_fit(s)) noise = noise + unit_roundoff*s%region%magnitude
         if (has_slopes(s)) noise = max(noise, cancellation*s%merit%magnitude)
         if (all(x + p == x) .or. s%merit%slope > noise) then
            call recover(s, status_no_progress)
            return
         end if
         first = min(1.0_wp, s%settings%major_step_limit*(1 + norm2(x))/length)
         s%events%step_limited = first < 1
         shortest = 1
         do j = 1, n
            if (abs(p(j))*shortest > unit_roundoff*abs(x(j))) shortest = unit_roundoff*abs(x(j))/abs(p(j))
         end do
         shortest = max(shortest, 1.0e-14_wp*first)
         if (uses_differences(s%evaluator) .and. .not. s%evaluator%differences%central) then
            shortest = max(shortest, min(1.0e-2_wp*first, 1.0e-8_wp*(1 + largest(x))/largest(p)))
         end if
         longest = 1
         if (s%model%nonlinear_rows == 0) longest = min(longest_step(s), 10*s%settings%unbounded_step/length)
         if (is_fit(s) .and. s%region%damping > 0) longest = 1
      end associate
      call start_search(s%search, s%merit%value, min(s%merit%slope, 0.0_wp), first, shortest, max(longest, 1.0_wp), &
                        s%settings%linesearch_tolerance, noise, has_slopes(s), &
                        lenient=.not. s%model%by_manual .and. s%settings%linesearch_tolerance >= 0.9_wp)
      call try_step(s)
   end subroutine begin_search

   !> With linear constraints only, the search may go past the subproblem's solution, as far as they allow.
   !> A row that the step holds at a bound moves only by rounding, which must not be magnified far.
   pure real(wp) function longest_step(s) result(longest)
      type(solver_t), intent(in) :: s
      real(wp) :: room
      integer :: j
      longest = no_bound
      do j = 1, size(s%step%p)
         room = merge(s%qp%upper(j), s%qp%lower(j), s%step%p(j) > 0)
         if (abs(room) < longest*abs(s%step%p(j))) longest = max(room/s%step%p(j), 0.0_wp)
      end do
   end function longest_step

   pure subroutine try_step(s)
      type(solver_t), intent(inout) :: s
      integer :: j
      associate (x => s%trial%x, p => s%step%p, length => s%search%step)
         do j = 1, s%model%n
            x(j) = min(max(s%current%point%x(j) + length*p(j), s%model%lower(j)), s%model%upper(j))
            if (length*p(j) <= s%qp%lower(j)) x(j) = s%model%lower(j)
            if (length*p(j) >= s%qp%upper(j)) x(j) = s%model%upper(j)
         end do
      end associate
      call evaluate_trial(s, merge(want_both, want_values, has_slopes(s)), stage_trial)
   end subroutine try_step

   !> The largest ratio of a violation at the trial point to its limit.
   pure real(wp) function excess_violation(s) result(excess)
      type(solver_t), intent(in) :: s
      integer :: i
      excess = 0
      do i = 1, s%model%nonlinear_rows
         excess = max(excess, violation(s%model, i, s%trial%rows(i))/ &
                      max(s%violation_limit(i), violation(s%model, i, s%current%point%rows(i))))
      end do
   end function excess_violation

   subroutine take_trial(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: value, slope, excess
      if (.not. s%evaluator%defined) then
         call reject_trial(s%search, 0.25_wp)
      else
         excess = excess_violation(s)
         if (excess > 1) then
            call reject_trial(s%search, min(0.5_wp, max(0.1_wp, 0.7_wp/sqrt(excess))))
         else
            slope = 0
            if (has_slopes(s)) then
               call evaluate_merit(s%merit, s%model, s%trial, s%step, s%search%step, value, slope)
            else
               call evaluate_merit(s%merit, s%model, s%trial, s%step, s%search%step, value)
            end if
            call judge_trial(s%search, value, slope)
         end if
      end if
      if (s%search%improved) then
         call copy_point(s%trial, s%next)
         if (is_diverging(s)) then
            call copy_point(s%trial, s%current%point)
            call measure_feasibility(s%current%measures, s%sizes, s%model, s%settings, s%current%point)
            call end_divergence(s)
            return
         end if
      end if
      if (s%search%verdict == searching) then
         call try_step(s)
      else if (s%search%verdict == no_decrease) then
         call recover(s, merge(status_no_progress, status_undefined, s%evaluator%defined))
      else if (s%next%has_derivatives) then
         call move_to_next(s)
      else
         call copy_point(s%next, s%trial)
         call evaluate_trial(s, want_derivatives, stage_new_iterate)
      end if
   end subroutine take_trial

   pure logical function is_diverging(s)
      type(solver_t), intent(in) :: s
      is_diverging = s%trial%objective < min(-s%settings%unbounded_objective, s%current%point%objective) .or. &
                     s%search%best%step*largest(s%step%p(:s%model%n)) > s%settings%unbounded_step
   end function is_diverging

   !> The derivatives at the accepted point have come. If there are none, the search starts again short of it.
   subroutine take_new_iterate(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: shorter
      if (s%evaluator%defined) then
         call copy_point(s%trial, s%next)
         call move_to_next(s)
      else if (s%search%best%step < 1.0e-10_wp) then
         call recover(s, status_undefined)
      else
         shorter = s%search%best%step/2
         call start_search(s%search, s%merit%value, min(s%merit%slope, 0.0_wp), shorter, 1.0e-10_wp*shorter, shorter, &
                           s%settings%linesearch_tolerance, 0.0_wp, .false., .true.)
         call try_step(s)
      end if
   end subroutine take_new_iterate

   subroutine move_to_next(s)
      type(solver_t), intent(inout) :: s
      s%step_length = s%search%best%step
      s%iteration = s%iteration + 1
      call note_step(s)
      call advance_multipliers(s%merit, s%step_length)
      if (uses_newton(s)) then
         call accept_newton_step(s)
      else if (is_fit(s)) then
         call accept_fit_step(s)
      else
         call update_hessian(s)
      end if
   end subroutine move_to_next
end module pynag_search
