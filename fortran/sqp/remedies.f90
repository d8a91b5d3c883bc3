!> What a solve tries when it cannot go on. pynag_recipe says when, and docs/benchmarks.md what each wins.
module pynag_remedies
   use pynag_kinds, only: wp
   use pynag_status, only: status_inaccurate, status_no_progress, status_major_limit, status_stopped, &
                           status_time_limit, status_evaluation_limit, status_out_of_memory, &
                           status_nonlinear_infeasible
   use pynag_context, only: context_t, is_clearly_lower
   use pynag_setback, only: setback_t, failure, near_solution, optimum, infeasibility, stall, crawl, blank_start
   use pynag_frame, only: has_doubts, narrowed_unit, is_far
   use pynag_hessian_model, only: reset_mild, reset_fresh, reset_takeover
   use pynag_starts, only: is_blank, has_dormant_slopes
   use pynag_saddle_test, only: has_doubtful_curvature, has_weak_constraint
   use pynag_remedy, only: plan_t, history_t, swap_to_rescue, swap_for_a_rest, swap_for_good, swap_until_paid
   implicit none (type, external)
   private
   public :: central_differences, cautious_hessian, fresh_hessian, rest_second_order, retire_hessian
   public :: difference_hessian, postpone_hessian, unwind, restart_nearby, seek_feasibility
   public :: check_derivatives, seek_kink
   public :: start_inside, return_to_start, revive, probe_curvature, leave_saddle, forget_restoration
   public :: measure_noise, widen_units, narrow_frame, restart_afresh, return_to_feasible, return_to_lower

   integer, parameter :: most_restarts = 4, most_fresh_starts = 2
   integer, parameter :: most_widenings = 3, most_narrowings = 2, most_noise_surveys = 8
   integer, parameter :: most_escapes = 10, most_moves_inside = 4, most_restorations = 3
   integer, parameter :: blank_loosening = 1000
   integer, parameter :: most_checks = 8, most_kink_surveys = 8
   integer, parameter :: worth_of_a_solve = 900  ! in gradients, when it would fail without second derivatives
   real(wp), parameter :: first_reach = 0.01_wp
   real(wp), parameter :: clear_rise = 0.1_wp  ! of the objective's size
   real(wp), parameter :: long_way = 1.0e4_wp  ! in units: the tolerance on that scale is a hundredth of one
   integer, parameter :: most_elastic_unwindings = 2  ! the weight must get to its limit if the problem is infeasible
contains
   pure type(plan_t) function central_differences(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(acts=c%differenced .and. .not. c%central, central=.true.)
      if (setback%kind == near_solution) plan%acts = plan%acts .and. any(c%point%gradient /= 0)
      if (setback%kind == optimum) plan%acts = plan%acts .and. .not. c%measures%optimal
   end function central_differences

   !> After a failure; near a solution if some difference has not changed the objective; and before a verdict that rests
   !> on a level of noise from elsewhere.
   pure type(plan_t) function measure_noise(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(acts=c%seeks_noise .and. history%noise_surveys < most_noise_surveys, measures_noise=.true.)
      if (setback%kind == near_solution) plan%acts = c%blind
      if (setback%kind == infeasibility) then
         plan%acts = c%differenced .and. history%noise_surveys == 0 .and. .not. c%confined
      end if
      if (setback%kind == optimum) plan%acts = c%noise_measured .and. history%noise_surveys < 2*most_noise_surveys
   end function measure_noise

   !> An error is often invisible at the start. A solve that can go on waits twice as long for each further check.
   pure type(plan_t) function check_derivatives(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(checks_derivatives=.true.)
      plan%acts = c%settings%derivative_level > 0 .and. c%point%has_derivatives .and. c%kinked == 0 .and. &
                  (history%checks < most_checks .or. setback%kind == optimum) .and. &
                  c%iteration > merge(2, 1, setback%kind == stall)*history%checked_at
   end function check_derivatives

   pure type(plan_t) function seek_kink(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(seeks_kink=.true.)
      plan%acts = c%kinked == 0 .and. c%point%has_derivatives .and. history%kink_surveys < most_kink_surveys .and. &
                  c%iteration > merge(2, 1, setback%kind == crawl)*history%surveyed_at .and. .not. c%confined
   end function seek_kink

   !> Before a verdict, the variables that might only have far to go get the chance of long steps.
   pure type(plan_t) function widen_units(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(acts=history%widenings < most_widenings, widens_units=.true.)
      if (setback%kind == failure .and. setback%status /= status_nonlinear_infeasible) plan%acts = .false.
      if (plan%acts) plan%acts = has_doubts(c)
   end function widen_units

   !> A solve that is stuck at a feasible point may be measuring with too long a stick: x has travelled far from its
   !> origin, or shrunk far below its unit. After a very long way, so may one that seems optimal.
   pure type(plan_t) function narrow_frame(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      integer :: j
      plan = plan_t(acts=.false., narrows_frame=.true.)
      if (history%narrowings >= most_narrowings .or. .not. c%measures%feasible) return
      do j = 1, c%model%n
         if (is_far(c%scaling%offset(j)) .or. narrowed_unit(c, j) < 1) plan%acts = .true.
      end do
      if (setback%kind == optimum) plan%acts = any(c%scaling%offset > long_way)
   end function narrow_frame

   !> The diagonal of a quasi-Newton Hessian, or a large shift on second derivatives.
   pure type(plan_t) function cautious_hessian(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(reset=reset_mild, forgets_multipliers=.true.)
   end function cautious_hessian

   pure type(plan_t) function fresh_hessian(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(reset=reset_fresh, forgets_penalties=.true.)
   end function fresh_hessian

   pure type(plan_t) function rest_second_order(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(acts=c%measured, swap=swap_for_a_rest, forgets_penalties=.true.)
   end function rest_second_order

   pure type(plan_t) function retire_hessian(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(swap=swap_for_good)
   end function retire_hessian

   pure type(plan_t) function postpone_hessian(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(swap=swap_until_paid)
   end function postpone_hessian

   !> Second derivatives by differences need supplied first ones. After a failure they help only at a feasible point.
   pure type(plan_t) function difference_hessian(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(swap=swap_to_rescue, credit=merge(worth_of_a_solve, 0, setback%kind == failure))
      plan%acts = plan%credit > history%credit .and. &
                  .not. (history%had_second_order .or. c%differenced .or. c%scaling%noisy)
      if (setback%kind /= failure) return
      plan%acts = plan%acts .and. c%measures%feasible .and. &
                  any(setback%status == [status_no_progress, status_inaccurate])
   end function difference_hessian

   !> Short steps inflate the multipliers, and those the penalties, the elastic weight and the Hessian, which keep the
   !> steps short.
   pure type(plan_t) function unwind(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(reset=reset_fresh, forgets_penalties=.true., &
                    forgets_elastic=history%crawls < most_elastic_unwindings)
   end function unwind

   !> A point nearby, and a little further at each attempt, leaves a stationary point of the violations that is no
   !> minimiser, or a bound on which f has no value.
   pure type(plan_t) function restart_nearby(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(reach=min(1.0_wp, first_reach*5**history%restarts))
      plan%acts = c%settings%restarts .and. history%restarts < most_restarts .and. setback%status /= status_inaccurate
   end function restart_nearby

   !> At zero, products and squares have no slopes, and the constraints are degenerate. Such a start stays if the rows
   !> show no sign of that, or if it is a solution that its multipliers hold.
   pure type(plan_t) function start_inside(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(moves_inside=.true., forgets_multipliers=.true., from_start=.true., &
                    loosening=merge(1, blank_loosening, c%settings%limits_stated))
      plan%acts = c%iteration == 0 .and. c%settings%restarts .and. c%settings%major_iteration_limit > 0 .and. &
                  history%moves_inside + history%restarts + history%escapes == 0 .and. .not. c%warm
      if (plan%acts) plan%acts = is_blank(c%model)
      if (plan%acts .and. setback%kind == optimum) plan%acts = c%model%sense /= 0 .and. has_weak_constraint(c)
      if (plan%acts .and. setback%kind == blank_start) plan%acts = has_dormant_slopes(c)
   end function start_inside

   !> The way from inside has led to no feasible point, so the caller's own start gets its turn, with all the restarts.
   pure type(plan_t) function return_to_start(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(from_start=.true., forgets_multipliers=.true., forgets_restarts=.true., &
                    loosening=1.0_wp/merge(1, blank_loosening, c%settings%limits_stated))
      plan%acts = history%moves_inside > 0 .and. .not. (history%met_feasibility .or. history%returned)
   end function return_to_start

   !> A model that was degenerate at the start is often so at a poor solution, where a product stays zero because both
   !> of its factors are. This goes on for as long as it leads lower.
   pure type(plan_t) function revive(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(moves_inside=.true., forgets_multipliers=.true.)
      plan%acts = history%moves_inside > 0 .and. history%moves_inside < most_moves_inside .and. &
                  c%model%sense /= 0 .and. c%scaling%variation > 0
      if (plan%acts .and. history%moves_inside > 1) plan%acts = is_clearly_lower(c, history%incumbent%point%objective)
      if (plan%acts) plan%acts = has_weak_constraint(c)
   end function revive

   !> H, the multipliers and the penalties have grown with the weight, and would keep the steps short.
   pure type(plan_t) function forget_restoration(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(reset=merge(reset_takeover, reset_fresh, c%measured), forgets_multipliers=.true., &
                    forgets_penalties=.true., forgets_elastic=.true.)
      plan%acts = history%restorations < most_restorations
   end function forget_restoration

   !> Not if leaving the last saddle has led to nothing lower.
   pure type(plan_t) function probe_curvature(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(probes_curvature=.true.)
      plan%acts = .not. (c%warm .or. history%probed) .and. history%escapes < most_escapes
      if (plan%acts .and. history%escapes > 0) plan%acts = is_clearly_lower(c, history%incumbent%point%objective)
      if (plan%acts) plan%acts = has_doubtful_curvature(c)
   end function probe_curvature

   pure type(plan_t) function leave_saddle(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(to_trial=.true.)
   end function leave_saddle

   !> The points nearby may all lie in one valley of the violations, which the first steps chose.
   pure type(plan_t) function restart_afresh(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(acts=history%restarts < most_restarts + most_fresh_starts, reach=1, from_start=.true.)
      plan%acts = plan%acts .and. c%settings%restarts .and. .not. history%best%measures%feasible .and. &
                  (setback%status == status_nonlinear_infeasible .or. history%dead_ends > 0)
   end function restart_afresh

   !> A step has left the feasible set for a place from which the rows cannot lead back. A shorter leash prevents that.
   pure type(plan_t) function return_to_feasible(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(to_best=.true., tightening=100)
      plan%acts = history%best%point%has_derivatives .and. history%best%measures%feasible .and. &
                  history%restarts < most_restarts
   end function return_to_feasible

   !> A restart may land on higher ground, such as the 1e10 that a model answers where it has no value. A stationary
   !> point there is worth less than an honest failure at a lower feasible one.
   pure type(plan_t) function return_to_lower(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(to_best=.true., forgets_multipliers=.true.)
      plan%acts = history%restarts > 0 .and. history%restarts <= most_restarts .and. c%model%sense /= 0 .and. &
                  history%best%point%has_derivatives .and. history%best%measures%feasible .and. &
                  .not. history%incumbent%point%has_values .and. &
                  c%point%objective > history%best%point%objective + clear_rise*c%scaling%objective
   end function return_to_lower

   !> Not after a limit that the caller set on the whole solve.
   pure type(plan_t) function seek_feasibility(setback, history, c) result(plan)
      type(setback_t), intent(in) :: setback
      type(history_t), intent(in) :: history
      type(context_t), intent(in) :: c
      plan = plan_t(drops_objective=.true.)
      plan%acts = c%model%sense /= 0 .and. c%point%has_values .and. .not. c%measures%feasible .and. &
                  all(setback%status /= [status_major_limit, status_stopped, status_time_limit, &
                                         status_evaluation_limit, status_out_of_memory])
   end function seek_feasibility
end module pynag_remedies
