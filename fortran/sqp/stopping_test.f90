!> How far an iterate is from feasible and from first-order optimal. Only this says "optimal" or "infeasible".
!>
!> With multipliers pi and reduced costs d = g - J'pi, the gap of a variable or row is its multiplier times its
!> distance from the bound that the multiplier's sign names. Their sum bounds what the linearised problem can gain.
module pynag_stopping_test
   use pynag_kinds, only: wp, unit_roundoff
   use pynag_status, only: status_running, status_optimal, status_inaccurate, status_no_progress, status_undefined, &
                           status_ill_conditioned, status_nonlinear_infeasible, status_superbasics_limit, &
                           status_major_limit, status_minor_limit
   use pynag_formulation, only: violation
   use pynag_context, only: context_t, measures_t, lagrangian_noise
   use pynag_frame, only: has_doubts
   use pynag_elastic, only: elastic_t
   use pynag_remedy, only: history_t
   implicit none (type, external)
   private
   public :: stopping_test_t, needs_multipliers, error_share

   !> The share of the weighted violations that the elastic problem may still gain at a minimiser of them: at least the
   !> first, however tight the tolerance, and the second once the solve is stuck.
   real(wp), parameter :: least_elastic_tolerance = 1.0e-6_wp, stuck_elastic_tolerance = 1.0e-2_wp
   !> A solve that is stuck is nearly optimal within so many tolerances, or within that error.
   real(wp), parameter :: nearly = 1.0e3_wp, small_error = 1.0e-5_wp
   !> Noise can hide a gain of so many times its size, and an error in optimality of so many times its root, up to the
   !> third. That is believed after a failed search, or so many iterations without a gain.
   real(wp), parameter :: hidden_gain = 10, hidden_slope = 30, most_hidden_error = 5.0e-3_wp
   integer, parameter :: quiet_iterations = 3
   real(wp), parameter :: least_bending = 1.0e-2_wp  ! shortened differences magnify the noise by at most its inverse
   real(wp), parameter :: cancellation = 1.0e-10_wp  ! of its variation: a gap that rounding in the slopes can explain
   real(wp), parameter :: slight_violation = 1.0e-6_wp  ! of the rows' sizes: too little to call a problem infeasible
   !> So many attempts that end at a minimiser of the violations are enough if a limit stops the rest, provided that
   !> they agree: no iterate is below this share of the violations of any but the first.
   integer, parameter :: enough_dead_ends = 2
   real(wp), parameter :: same_violation = 0.9_wp
   real(wp), parameter :: violation_share = 1.0e-2_wp  ! of what a tolerated violation is worth, counts as a gap
   real(wp), parameter :: near_tolerances = 10, near_feasibility = 1.0e-4_wp

   type, abstract :: stopping_test_t
   contains
      procedure(size_interface), deferred, nopass :: infeasibility  !< the measure of feasibility
      procedure(size_interface), deferred, nopass :: negligible_cost  !< a reduced cost that cannot bar the verdict
      procedure(error_interface), deferred, nopass :: judge_gaps
      procedure(allowance_interface), deferred, nopass :: allowance
      procedure(reading_interface), deferred, nopass :: read_feasibility, read_optimality
      procedure, non_overridable :: with_feasibility, with_optimality
      procedure, nopass, non_overridable :: is_near, verdict, stuck_verdict, last_verdict
   end type stopping_test_t

   abstract interface
      pure real(wp) function size_interface(c)
         import :: context_t, wp
         implicit none (type, external)
         type(context_t), intent(in) :: c
      end function size_interface

      !> The measure of optimality, and the tolerance that it must meet.
      pure subroutine error_interface(c, gaps, error, tolerance)
         import :: context_t, wp
         implicit none (type, external)
         type(context_t), intent(in) :: c
         real(wp), intent(in) :: gaps
         real(wp), intent(out) :: error, tolerance
      end subroutine error_interface

      !> Renews that part of measures%shown.
      pure subroutine reading_interface(c, measures)
         import :: context_t, measures_t
         implicit none (type, external)
         type(context_t), intent(in) :: c
         type(measures_t), intent(inout) :: measures
      end subroutine reading_interface

      !> The violation of row i beyond which a result calls it violated.
      pure real(wp) function allowance_interface(c, i)
         import :: context_t, wp
         implicit none (type, external)
         type(context_t), intent(in) :: c
         integer, intent(in) :: i
      end function allowance_interface
   end interface
contains
   !> c%measures, with those of feasibility renewed.
   pure type(measures_t) function with_feasibility(test, c) result(measures)
      class(stopping_test_t), intent(in) :: test
      type(context_t), intent(in) :: c
      real(wp) :: v
      integer :: i
      measures = c%measures
      measures%violation = 0
      measures%plain_violation = 0
      measures%violation_norm = 0
      do i = 1, c%model%nonlinear_rows
         v = violation(c%model, i, c%point%rows(i))
         measures%violation = measures%violation + v/c%scaling%row(i)
         measures%plain_violation = measures%plain_violation + v
         measures%violation_norm = measures%violation_norm + v**2
      end do
      measures%violation_norm = sqrt(measures%violation_norm)
      measures%feasibility = test%infeasibility(c)
      measures%feasible = measures%feasibility <= c%settings%major_feasibility_tolerance
      call test%read_feasibility(c, measures)
   end function with_feasibility

   !> Without a gradient, any feasible point is optimal with no multipliers.
   pure logical function needs_multipliers(c)
      type(context_t), intent(in) :: c
      needs_multipliers = any(c%point%gradient /= 0)
   end function needs_multipliers

   !> Of its effect, the error that a step may have. Only large subproblems are dear enough to risk a major iteration.
   !> A learnt Hessian needs true steps, linear rows never undo one, and an elastic step decides whether the
   !> weight rises.
   pure real(wp) function error_share(c)
      type(context_t), intent(in) :: c
      integer, parameter :: least_size = 1000
      error_share = merge(0.01_wp, 0.5_wp, c%qp%elastic)
      if (.not. c%measured .or. c%model%nonlinear_rows == 0) error_share = 0
      if (c%warm .and. c%iteration == 0) error_share = 0  ! it may well be the last
      if (c%failures > 0 .or. size(c%step%p) < least_size) error_share = 0
   end function error_share

   !> c%measures, with those of optimality renewed from c%multipliers.
   pure type(measures_t) function with_optimality(test, c) result(measures)
      class(stopping_test_t), intent(in) :: test
      type(context_t), intent(in) :: c
      real(wp) :: gaps, d, value, room, radius, broken
      integer :: j, n
      n = c%model%n
      measures = c%measures
      measures%elastic_gap = 0
      gaps = 0
      do j = 1, n + c%model%m
         d = c%multipliers(j)
         if (j <= n) then
            value = c%point%x(j)
            radius = c%scaling%extent(j)
         else
            value = c%point%rows(j - n)
            radius = max(c%scaling%spread(j - n), c%scaling%row(j - n))*n
         end if
         room = merge(value - c%model%lower(j), c%model%upper(j) - value, d > 0)
         if (c%qp%elastic .and. j > n .and. j <= n + c%model%nonlinear_rows) then
            broken = c%qp%elastic_weight(j - n)*violation(c%model, j - n, value)
            measures%elastic_gap = measures%elastic_gap + max(broken + abs(d)*min(room, 0.0_wp), 0.0_wp)
         end if
         ! A violation within the tolerance must not buy a lower objective either, as it can if the variables are tiny.
         if (j > n .and. c%measures%feasible) then
            gaps = gaps + violation_share*abs(d)*max(-room - 20*c%scaling%noise(j - n), 0.0_wp)
         end if
         room = max(room, 0.0_wp)
         if (j > n .and. c%model%lower(j) == c%model%upper(j) .and. .not. c%qp%elastic) room = 0
         gaps = gaps + abs(d)*min(room, radius)
      end do
      measures%elastic_gap = measures%elastic_gap + gaps
      call test%judge_gaps(c, gaps, measures%optimality, measures%tolerance)
      measures%optimal = merge(measures%optimality <= measures%tolerance, measures%feasible, needs_multipliers(c))
      call test%read_optimality(c, measures)
   end function with_optimality

   !> So near to a solution that the errors of forward differences could decide the verdict.
   pure logical function is_near(c)
      type(context_t), intent(in) :: c
      is_near = c%model%sense /= 0 .and. &
                c%measures%optimality <= near_tolerances*c%measures%tolerance .and. &
                c%measures%feasibility <= near_feasibility
   end function is_near

   !> The step promises no more than the noise could hide. A poor Hessian can make it so, and so the gaps must be small
   !> too: where values are uncertain by e, slopes are by about sqrt(e), both relative to the size of f.
   pure logical function is_within_noise(c)
      type(context_t), intent(in) :: c
      real(wp) :: noise
      is_within_noise = .false.
      if (c%fit%active) return  ! a fit's own test allows for noise
      noise = lagrangian_noise(c)
      if (c%step%curvature > hidden_gain*noise) return
      noise = noise/c%scaling%objective
      if (.not. (c%differenced .or. c%scaling%noisy)) then  ! exact slopes suffer only from the rounding of x
         noise = unit_roundoff*maxval(max(1.0_wp, abs(c%point%x))/max(1.0_wp, c%scaling%offset))
      end if
      if (c%differenced) noise = noise/max(minval(c%bending), least_bending)**2
      is_within_noise = c%measures%optimality <= min(hidden_slope*sqrt(noise), most_hidden_error) .or. &
                        c%measures%optimality*c%scaling%objective <= &
                        cancellation*min(c%scaling%variation, abs(c%point%objective))
   end function is_within_noise

   pure integer function verdict(c, elastic)
      type(context_t), intent(in) :: c
      type(elastic_t), intent(in) :: elastic
      verdict = status_running
      if (c%measures%feasible) then
         if (c%measures%shown%bars_optimal) return
         if (c%measures%optimal .or. (c%idle >= quiet_iterations .and. is_within_noise(c))) verdict = status_optimal
      else if (elastic%is_final(c) .and. &
               elastic%is_solved(c, max(c%measures%tolerance, least_elastic_tolerance))) then
         if (.not. has_doubts(c)) verdict = status_nonlinear_infeasible
      end if
   end function verdict

   !> The nearest status that a manual allows.
   pure integer function within_contract(c, status) result(verdict)
      type(context_t), intent(in) :: c
      integer, intent(in) :: status
      verdict = status
      if (verdict == status_optimal .and. c%measures%shown%bars_optimal) verdict = status_inaccurate
      if (verdict == status_inaccurate .and. c%measures%shown%bars_inaccurate) verdict = status_no_progress
   end function within_contract

   !> What to call an iterate from which no step makes progress.
   pure integer function stuck_verdict(c, elastic) result(verdict)
      type(context_t), intent(in) :: c
      type(elastic_t), intent(in) :: elastic
      verdict = status_no_progress
      if (c%step%crowded) then
         verdict = status_superbasics_limit
      else if (c%measures%feasible) then
         if (c%measures%optimality <= max(nearly*c%measures%tolerance, small_error)) verdict = status_inaccurate
         if (is_within_noise(c)) verdict = status_optimal
         verdict = within_contract(c, verdict)
      else if (elastic%is_solved(c, stuck_elastic_tolerance)) then
         verdict = status_nonlinear_infeasible
      end if
   end function stuck_verdict

   !> The status for the iterate that is returned, which may be an earlier one. A restart that went astray does not undo
   !> the finding of an earlier attempt, and a feasible point undoes any such finding. A solve that has tried every
   !> remedy is optimal if only rounding can account for its gaps.
   pure integer function last_verdict(c, status, history) result(verdict)
      type(context_t), intent(in) :: c
      integer, intent(in) :: status
      type(history_t), intent(in) :: history
      verdict = status
      if (c%measures%feasible) then
         if (any(status == [status_inaccurate, status_no_progress]) .and. &
             c%measures%optimality < c%settings%acceptable_optimality) verdict = status_optimal
         if (status == status_inaccurate .and. c%measures%optimality*c%scaling%objective < &
             cancellation/10*c%scaling%variation) verdict = status_optimal
         if (status == status_major_limit .and. c%measures%shown%optimal .and. .not. c%measures%shown%bars_optimal &
             .and. c%measures%optimality <= near_tolerances*c%measures%tolerance) verdict = status_optimal
      else if (any(status == [status_no_progress, status_undefined, status_ill_conditioned])) then
         if (history%dead_ends > 0) verdict = status_nonlinear_infeasible
      else if (any(status == [status_major_limit, status_minor_limit]) .and. .not. history%met_feasibility) then
         if (history%dead_ends >= enough_dead_ends .and. &
             c%measures%plain_violation > same_violation*history%highest_dead_end) verdict = status_nonlinear_infeasible
      end if
      if (verdict == status_nonlinear_infeasible .and. &
          (c%measures%feasible .or. history%met_feasibility .or. c%measures%violation <= slight_violation)) then
         verdict = status_no_progress
      end if
      verdict = within_contract(c, verdict)
   end function last_verdict
end module pynag_stopping_test
