!> All that a solve must remember between requests, and the stages through which it passes.
module pynag_state
   use pynag_kinds, only: wp, no_bound
   use pynag_journal, only: journal_t
   use pynag_subproblem, only: subproblem_t, step_t
   use pynag_quadratic, only: sparse_quadratic_t
   use pynag_settings, only: settings_t
   use pynag_status, only: status_running
   use pynag_exchange, only: exchange_t
   use pynag_records, only: major_events_t
   use pynag_formulation, only: model_t
   use pynag_point, only: point_t
   use pynag_evaluator, only: evaluator_t, start_evaluation
   use pynag_derivative_check, only: derivative_check_t
   use pynag_bracket, only: search_t
   use pynag_merit, only: merit_t
   use pynag_quasi_newton, only: quasi_newton_t
   use pynag_newton_model, only: newton_t
   use pynag_gauss_newton, only: gauss_newton_t, trust_region_t
   use pynag_optimality, only: sizes_t, measures_t
   use pynag_elastic, only: elastic_t
   use pynag_step_solver, only: step_solver_t
   implicit none (type, external)
   private
   public :: solver_t, iterate_t, evaluate_trial, stop_with

   integer, parameter, public :: stage_done = 0
   ! Reaching the linear constraints (pynag_start).
   integer, parameter, public :: stage_start = 1, stage_approach = 2, stage_linear_subproblem = 3
   integer, parameter, public :: stage_first_values = 4, stage_check = 5
   ! A major iteration (pynag_major, pynag_search, pynag_hessian_update).
   integer, parameter, public :: stage_linearize = 6, stage_subproblem = 7, stage_decide = 8, stage_trial = 9
   integer, parameter, public :: stage_new_iterate = 10, stage_extra_point = 11, stage_new_derivatives = 12
   ! Getting second derivatives (pynag_newton).
   integer, parameter, public :: stage_supplied_hessian = 21, stage_pattern = 22, stage_colour = 23
   integer, parameter, public :: stage_pattern_check = 24

   !> An iterate with what its subproblem said of it.
   type :: iterate_t
      type(point_t) :: point
      type(measures_t) :: measures
      real(wp), allocatable :: multipliers(:)
      integer, allocatable :: state(:)
   end type iterate_t

   !> What has been tried since the solve last made progress.
   type :: setbacks_t
      integer :: failures = 0  !< of the line search or the subproblem
      integer :: short_steps = 0  !< recent searches that cut the step by far
      integer :: crawls = 0  !< runs of those, in the whole solve
      integer :: idle = 0  !< iterations without a gain
      logical :: met_infeasibility = .false.  !< some attempt has ended at a minimiser of the violations
      integer :: restarts = 0  !< from a perturbed point, in the whole solve
      real(wp) :: objective = no_bound, error = no_bound, violation = no_bound  !< at the last gain
   end type setbacks_t

   type :: solver_t
      type(exchange_t) :: exchange
      type(journal_t) :: journal
      type(settings_t) :: settings

      integer :: stage = stage_done, status = status_running
      integer :: deferred_status = status_running  !< the verdict that waits while a feasible point is sought
      logical :: failed = .false.  !< memory ran out
      logical :: pausing = .false.  !< return to the caller before the next stage
      logical :: warm = .false., checked = .false.
      real(wp) :: started = 0  !< the wall clock, in seconds

      type(model_t) :: model
      type(iterate_t) :: current, best
      type(point_t) :: trial  !< where the evaluator works
      type(point_t) :: next  !< the best trial of the search
      type(evaluator_t) :: evaluator
      type(derivative_check_t) :: check
      type(sizes_t) :: sizes
      real(wp), allocatable :: violation_limit(:)

      type(subproblem_t) :: qp
      type(step_t) :: step
      type(step_solver_t) :: step_solver
      type(sparse_quadratic_t) :: distance  !< the Hessian of the subproblems on the linear constraints
      type(elastic_t) :: elastic
      type(merit_t) :: merit
      type(search_t) :: search

      type(newton_t) :: newton  !< while it has a source, it stands in for the quasi-Newton Hessian
      type(quasi_newton_t) :: hessian
      logical :: has_curvature = .false.  !< the caller gave the first Hessian
      real(wp), allocatable :: moved(:), change(:), product(:)  !< s, y and H s of an update
      integer :: skipped_updates = 0
      type(gauss_newton_t) :: gauss_newton  !< least squares only
      type(trust_region_t) :: region

      integer :: iteration = 0, reported_minors = 0
      logical :: first_subproblem = .true.
      real(wp) :: step_length = 0
      type(major_events_t) :: events
      type(setbacks_t) :: setbacks
   end type solver_t
contains
   !> Has the evaluator fill s%trial, and then goes on at that stage.
   pure subroutine evaluate_trial(s, want, stage)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: want, stage
      call start_evaluation(s%evaluator, s%model, want)
      s%stage = stage
   end subroutine evaluate_trial

   pure subroutine stop_with(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status
      s%status = status
      s%stage = stage_done
      s%evaluator%busy = .false.
   end subroutine stop_with
end module pynag_state
