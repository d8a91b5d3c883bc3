!> The engine. A front door calls begin, and then advance until exchange%request is request_done, filling
!> what each request asks for and reading the journal. All state is in the solver, so solves may nest or run in threads.
!> run_stage is the method; the rest hands each ingredient what it needs.
module pynag_solver
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp, no_bound
   use pynag_memory, only: reserve, copy
   use pynag_blas_buffer, only: claim_blas_buffer
   use pynag_journal, only: journal_t
   use pynag_subproblem, only: subproblem_t, qp_running, qp_optimal, qp_truncated, qp_infeasible, qp_unbounded, &
                               qp_ill_conditioned, qp_singular
   use pynag_chain, only: chain_t
   use pynag_settings, only: settings_t, resolved, unlimited
   use pynag_problem, only: problem_t, start_t, result_t, curvature_t
   use pynag_status, only: status_running, status_optimal, status_inaccurate, status_unbounded, status_diverging, &
                           status_no_progress, status_nonlinear_infeasible, status_undefined, status_ill_conditioned, &
                           status_major_limit, status_minor_limit, status_time_limit, status_evaluation_limit, &
                           status_stopped, status_out_of_memory, status_superbasics_limit, status_wrong_gradient, &
                           status_wrong_jacobian, status_wrong_hessian
   use pynag_exchange, only: exchange_t, request_done, request_report, reply_ok, reply_stop
   use pynag_records, only: major_events_t
   use pynag_formulation, only: build_model, widen_model, is_linear_program, has_sparse_residuals
   use pynag_point, only: of_constraints, of_objective, assemble_values, assemble_gradient, copy_point, widen_point, &
                          fits_parabola
   use pynag_differences, only: forget_intervals
   use pynag_evaluator, only: evaluator_t, begin_evaluator, advance_evaluator, start_evaluation, probe_ahead, &
                              widen_evaluator, uses_differences, want_both, want_derivatives, want_differences
   use pynag_derivative_check, only: derivative_check_t, advance_check, rearm_check
   use pynag_hessian_check, only: hessian_check_t
   use pynag_kink_survey, only: kink_survey_t
   use pynag_linearization, only: load_derivatives, shift_bounds, forgive_violations, price
   use pynag_context, only: context_t, reserve_iterate, copy_iterate
   use pynag_nudges, only: judge_tiny_starts
   use pynag_unit_estimate, only: nearest_unit
   use pynag_frame, only: estimate_units, widened_units, narrowed_unit, is_far, &
                          rescale_model, rescale_iterate, rescale_columns, place_origin, convert_curvature
   use pynag_noise_survey, only: noise_survey_t
   use pynag_setback, only: setback_t, no_setback, failure, near_solution, divergence, infeasibility, undefined_start, &
                            infeasible_ray, ending, optimum, stall, blank_start, saddle, restored
   use pynag_hessian_model, only: no_reset
   use pynag_roster, only: roster_t
   use pynag_merit, only: note_step, aim_merit, rescale_merit, forget_penalties
   use pynag_line_search, only: line_search_t
   use pynag_elastic, only: elastic_t, linearized_violation
   use pynag_approach, only: approach_t
   use pynag_starts, only: is_blank, move_inside, displace
   use pynag_saddle_test, only: saddle_test_t
   use pynag_stopping_test, only: needs_multipliers, error_share
   use pynag_remedy, only: plan_t, swap_to_rescue, swap_for_a_rest, swap_for_good, swap_until_paid
   use pynag_supervisor, only: supervisor_t
   use pynag_superbasics, only: superbasics_t, free_resting_variables
   use pynag_recipe, only: recipe_t, choose_recipe
   use pynag_results, only: status_of_subproblem, caller_sense, major_record, record_subproblem, describe_solve
   implicit none (type, external)
   private
   public :: solver_t, begin, restate, widen, advance, get_result, get_curvature, get_probe, get_settings

   integer, parameter :: stage_done = 0, stage_preview = 1, stage_approach = 2, stage_evaluate = 3, stage_verify = 4, &
                         stage_linearize = 5, stage_curvature = 6, stage_subproblem = 7, stage_assess = 8, &
                         stage_test = 9, stage_search = 10, stage_update = 11, stage_refresh = 12, stage_gauge = 13, &
                         stage_verify_hessian = 14, stage_recheck = 15, stage_seek_kink = 16, stage_probe = 17

   type :: solver_t
      private
      type(exchange_t), public :: exchange
      type(journal_t), public :: journal
      integer, public :: status = status_running

      type(recipe_t) :: recipe
      type(context_t) :: now
      type(evaluator_t) :: evaluator
      type(derivative_check_t) :: check
      type(hessian_check_t) :: hessian_check
      type(noise_survey_t) :: survey
      type(kink_survey_t) :: kinks
      type(saddle_test_t) :: saddles
      type(approach_t) :: approach
      type(roster_t) :: hessians
      type(chain_t) :: chain
      type(elastic_t) :: elastic
      type(line_search_t) :: search
      type(supervisor_t) :: supervisor
      type(superbasics_t) :: superbasics

      integer :: stage = stage_done
      logical :: resumed = .false.  ! the stage is entered again
      logical :: approached = .false.  ! the start has been left for the linear rows
      logical :: guessing_units = .false.  ! later derivatives may still correct them
      type(setback_t) :: pending  ! while the functions are examined
      logical :: first_iterate = .true.  ! since the solve last started over
      logical :: complete = .false.  ! begin got all its memory
      logical :: failed = .false.  ! memory ran out
      logical :: pausing = .false.  ! return to the caller before the next stage
      real(wp) :: started = 0  ! the wall clock, in seconds
      type(major_events_t) :: events  ! since the last record
      integer :: reported_minors = 0
   end type solver_t
contains
   !> One stage of the method. It is entered again if it waits for the evaluator, or asks to be.
   subroutine run_stage(s)
      type(solver_t), intent(inout) :: s
      type(setback_t) :: setback
      logical :: again, confirmed
      integer :: next
      again = .false.
      select case (s%stage)
      case (stage_preview)  ! the start itself, if the caller wants his derivatives checked there
         call evaluate_start(s, setback)
         next = merge(stage_verify, stage_approach, s%evaluator%defined)
         setback = setback_t()
      case (stage_approach)  ! the nearest point that satisfies the linear rows
         call approach_linear_rows(s, again, setback)
         next = stage_evaluate
      case (stage_evaluate)
         call evaluate_start(s, setback)
         next = stage_verify
      case (stage_verify)
         call verify_derivatives(s, setback)
         next = merge(stage_verify_hessian, stage_approach, s%approached)
      case (stage_verify_hessian)
         if (s%now%settings%verify_level >= 0) then
            call s%hessian_check%advance(s%now%model, s%now%point, s%evaluator, s%failed)
         end if
         if (s%hessian_check%wrong) setback = setback_t(ending, status_wrong_hessian)
         next = stage_linearize
      case (stage_linearize)
         call linearize(s, confirmed)
         if (s%now%iteration == 0 .and. .not. s%now%measures%feasible) call doubt_start(s, setback)
         next = merge(stage_assess, stage_curvature, confirmed)
      case (stage_curvature)
         call prepare_hessian(s, setback)
         next = stage_subproblem
      case (stage_subproblem)
         call solve_subproblem(s, again, setback)
         next = stage_assess
      case (stage_assess)  ! measure the iterate; a higher elastic weight calls for another subproblem
         call assess_iterate(s, confirmed, setback)
         next = merge(stage_test, stage_subproblem, confirmed)
      case (stage_test)
         call test_iterate(s, setback)
         next = stage_search
      case (stage_search)
         call search_along_step(s, setback)
         next = stage_update
      case (stage_update)
         call update_hessian(s, setback)
         next = stage_linearize
      case (stage_refresh)  ! the iterate's derivatives anew, for a remedy
         call refresh_derivatives(s)
         next = stage_linearize
      case (stage_gauge)  ! the noise, for a remedy
         call gauge_noise(s, setback)
         next = merge(stage_refresh, stage_linearize, s%now%differenced .and. s%survey%news)
      case (stage_recheck)  ! the derivatives where the solve has stalled
         call recheck_derivatives(s, setback)
         next = stage_test
      case (stage_seek_kink)
         call s%kinks%advance(s%now, s%evaluator, s%failed)
         s%now%kinked = s%kinks%culprit
         if (.not. s%evaluator%busy) setback = s%pending
         next = stage_linearize
      case (stage_probe)  ! the curvature at an optimum
         call probe_for_saddle(s, again, setback)
         next = stage_linearize
      end select
      s%resumed = again .or. s%evaluator%busy
      if (.not. s%resumed) s%stage = next
      if (setback%kind /= no_setback .and. .not. s%failed) call remedy(s, setback)
   end subroutine run_stage

   subroutine evaluate_start(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      if (.not. s%resumed) then
         s%evaluator%trial%x(:) = s%now%point%x
         call start_evaluation(s%evaluator, s%now%model, want_both)
      else if (s%evaluator%defined) then
         call copy_point(s%evaluator%trial, s%now%point)
      else
         setback = setback_t(undefined_start, status_undefined)
      end if
   end subroutine evaluate_start

   subroutine approach_linear_rows(s, again, setback)
      type(solver_t), intent(inout) :: s
      logical, intent(out) :: again
      type(setback_t), intent(inout) :: setback
      associate (c => s%now, approach => s%approach)
         s%approached = .true.
         if (s%resumed) then
            call approach%resume(c%model, s%chain, s%journal, c%iterate_t, c%step)
            s%pausing = c%step%status == qp_running
         else
            call approach%start(c%model, c%qp, c%settings%minor_feasibility_tolerance, c%iterate_t, c%step, s%failed)
         end if
         again = approach%status == qp_running
         if (is_linear_program(c%model) .and. c%settings%major_iteration_limit == 0) then
            setback = setback_t(ending, status_major_limit)
         else if (approach%status == qp_infeasible .and. s%supervisor%history%best%point%has_derivatives) then
            setback = setback_t(ending, status_ill_conditioned)  ! a restart: the rows were satisfied before
         else if (.not. again .and. (approach%status /= qp_optimal .or. is_linear_program(c%model))) then
            setback = setback_t(ending, status_of_subproblem(approach%status))
            if (.not. is_linear_program(c%model) .or. approach%status == qp_infeasible) return
            call measure_optimality(s)
            c%multipliers(:) = c%step%multipliers
            c%measures%optimal = approach%status == qp_optimal
            c%measures%shown%optimal = c%measures%optimal
            c%measures%shown%bars_optimal = .false.
            s%search%merit%value = c%point%objective
            call record_iteration(s)
         end if
      end associate
   end subroutine approach_linear_rows

   subroutine verify_derivatives(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      associate (c => s%now)
         call advance_check(s%check, c%model, c%settings, s%evaluator, c%point, s%journal, s%failed)
         if (s%evaluator%busy) return
         if (s%check%verdict /= status_running) then
            setback = setback_t(ending, s%check%verdict)
         else if (s%approached .and. c%settings%major_iteration_limit == 0 .and. .not. s%recipe%assesses_start) then
            setback = setback_t(ending, status_major_limit)
         else if (s%approached) then
            if (c%model%nonlinear_rows > 0) call s%chain%expect_jacobian()
         end if
      end associate
   end subroutine verify_derivatives

   !> After a whole step with second derivatives, the multipliers that came with it may already confirm the new point.
   !> That saves a Hessian and a subproblem.
   subroutine linearize(s, confirmed)
      type(solver_t), intent(inout) :: s
      logical, intent(out) :: confirmed
      associate (c => s%now)
         call load_derivatives(c%qp, c%model, c%point)
         if (s%guessing_units) call review_units(s)
         call c%scaling%follow(c%model, c%point, c%qp%matrix, s%evaluator%noise, s%first_iterate, hold=c%qp%elastic)
         call s%superbasics%follow(c)
         call shift_bounds(c%qp, c%model, c%point)
         call forgive_violations(c%qp, c%model, c%scaling, c%settings%minor_feasibility_tolerance)
         c%qp%optimality_tolerance = s%recipe%test%negligible_cost(c)
         c%measures = s%recipe%test%with_feasibility(c)
         c%step%p = 0
         if (s%first_iterate) then
            s%approach%qp = subproblem_t()
            call s%hessians%start_over(c)
            call s%search%set_limits(c)
         end if
         s%first_iterate = .false.
         confirmed = c%second_order .and. c%move%length == 1 .and. c%step%status == qp_optimal .and. &
                     c%measures%feasible .and. c%failures + s%supervisor%history%restarts == 0 .and. &
                     .not. c%qp%elastic .and. c%model%sense /= 0
         if (confirmed) call measure_optimality(s)
         confirmed = confirmed .and. c%measures%optimal .and. .not. c%measures%shown%bars_optimal
         if (confirmed) c%step%curvature = 0
      end associate
   end subroutine linearize

   subroutine prepare_hessian(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      call s%hessians%recall(s%now)
      call s%hessians%in_use%prepare(s%now, s%evaluator)
      call s%hessians%hear(setback, moved=.false.)
   end subroutine prepare_hessian

   subroutine solve_subproblem(s, again, setback)
      type(solver_t), target, intent(inout) :: s
      logical, intent(out) :: again
      type(setback_t), intent(inout) :: setback
      real(wp) :: curvature
      associate (c => s%now)
         if (c%measured) s%supervisor%history%had_second_order = .true.
         if (c%step%status /= qp_running) c%step%p = 0
         c%qp%error_share = error_share(c)
         c%qp%least_error = c%settings%major_optimality_tolerance*c%scaling%objective
         call s%chain%solve(c%qp, s%hessians%in_use%matrix(), s%journal, c%step)
         s%pausing = c%step%status == qp_running
         again = s%pausing
         if (.not. again) call s%hessians%in_use%review(c, again, curvature)
         if (again) return
         c%step%curvature = curvature
         call s%elastic%review(c, again)
         if (again) then
            if (all(c%step%status /= [qp_optimal, qp_truncated])) s%events%qp_infeasible = .true.
            s%search%merit%has_multipliers = .false.
            call s%elastic%impose(c%scaling, c%qp)
            return
         end if
         select case (c%step%status)
         case (qp_optimal, qp_truncated)
         case (qp_unbounded)
            call take_ray(s, again, setback)
         case (qp_infeasible, qp_ill_conditioned)
            setback = setback_t(failure, status_ill_conditioned)
         case (qp_singular)
            setback = setback_t(failure, status_of_subproblem(c%step%status))
         case default
            c%state(:) = c%step%state
            setback = setback_t(ending, status_of_subproblem(c%step%status))
         end select
      end associate
   end subroutine solve_subproblem

   !> A quasi-Newton H is definite, so its ray moves linear variables only, and is a ray of the problem itself unless it
   !> owes its descent to a low elastic weight. The problem is then unbounded if it is feasible.
   subroutine take_ray(s, again, setback)
      type(solver_t), intent(inout) :: s
      logical, intent(inout) :: again
      type(setback_t), intent(inout) :: setback
      real(wp) :: factor
      s%events%qp_unbounded = .true.
      if (s%now%model%sense == 0 .or. s%now%second_order) then
         setback = setback_t(failure, status_ill_conditioned)
      else if (s%elastic%can_rise(s%now)) then
         call s%elastic%raise(s%now, factor)
         call s%elastic%impose(s%now%scaling, s%now%qp)
         again = .true.
      else if (s%now%measures%feasible) then
         s%now%state(:) = s%now%step%state
         s%search%merit%value = s%now%point%objective
         call record_iteration(s)
         setback = setback_t(ending, status_unbounded)
      else
         setback = setback_t(infeasible_ray, status_unbounded)
      end if
   end subroutine take_ray

   subroutine measure_optimality(s)
      type(solver_t), intent(inout) :: s
      call price(s%now%qp, s%now%point, s%now%step, s%now%multipliers)
      s%now%measures = s%recipe%test%with_optimality(s%now)
   end subroutine measure_optimality

   subroutine assess_iterate(s, step_stands, setback)
      type(solver_t), intent(inout) :: s
      logical, intent(out) :: step_stands
      type(setback_t), intent(inout) :: setback
      real(wp) :: factor
      associate (c => s%now)
         call measure_optimality(s)
         c%state(:) = c%step%state
         if (c%measures%feasible .and. .not. needs_multipliers(c)) c%multipliers = 0
         step_stands = .false.
         if (s%recipe%test%is_near(c) .and. s%supervisor%has_remedy(setback_t(near_solution), c)) then
            setback = setback_t(near_solution)
         else if (s%elastic%wants_more(c, s%search%is_near_limit(c))) then
            call s%elastic%raise(c, factor)
            if (factor > 1) call rescale_merit(s%search%merit, factor)
            if (factor > 1) call s%hessians%in_use%rescale(factor)
         else if (c%qp%insists .and. linearized_violation(c) == 0 .and. &
                  s%supervisor%has_remedy(setback_t(restored), c)) then
            setback = setback_t(restored)
         else
            step_stands = .true.
            if (linearized_violation(c) > 0) s%events%qp_infeasible = .true.
            call s%elastic%leave_if_idle(c)
         end if
         call s%elastic%impose(c%scaling, c%qp)
         if (.not. step_stands) return
         call aim_merit(s%search%merit, c%model, c%point, c%qp, c%step, c%scaling%row(:c%model%nonlinear_rows), &
                        c%scaling%objective)
         call s%supervisor%remember(c)
         s%events%qp_truncated = c%step%status == qp_truncated
         s%events%qp_weak = c%step%weak
         s%events%central_differences = c%differenced .and. c%central
      end associate
      if (s%now%settings%record_subproblems) then
         call record_subproblem(s%now, s%now%step%spent - s%reported_minors, s%journal, s%failed)
         s%pausing = .true.
      end if
      call record_iteration(s)
   end subroutine assess_iterate

   subroutine record_iteration(s)
      type(solver_t), intent(inout) :: s
      if (s%now%settings%record_majors) then
         call s%journal%append(major_record(s%now, s%evaluator, s%search%merit, s%events, &
                                            s%now%step%spent - s%reported_minors), s%failed)
         s%pausing = .true.
      end if
      s%reported_minors = s%now%step%spent
      s%events = major_events_t()
   end subroutine record_iteration

   subroutine test_iterate(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      integer :: verdict
      verdict = s%recipe%test%verdict(s%now, s%elastic)
      if (verdict /= status_running) then
         setback = setback_t(merge(infeasibility, optimum, verdict == status_nonlinear_infeasible), verdict)
      else if (s%now%iteration >= s%now%settings%major_iteration_limit) then
         setback = setback_t(ending, status_major_limit)
      else
         if (s%now%iteration == 0) call doubt_start(s, setback)
         if (setback%kind == no_setback) call s%supervisor%watch(s%now, setback)
      end if
   end subroutine test_iterate

   pure subroutine doubt_start(s, setback)
      type(solver_t), intent(in) :: s
      type(setback_t), intent(inout) :: setback
      if (s%supervisor%has_remedy(setback_t(blank_start), s%now)) setback = setback_t(blank_start)
   end subroutine doubt_start

   subroutine probe_for_saddle(s, again, setback)
      type(solver_t), target, intent(inout) :: s
      logical, intent(out) :: again
      type(setback_t), intent(inout) :: setback
      call s%saddles%advance(s%now, s%hessians%in_use%matrix(), s%evaluator, s%failed)
      again = s%saddles%pausing
      s%pausing = again
      if (again .or. s%evaluator%busy) return
      setback = s%pending
      if (s%saddles%found) setback = setback_t(saddle, status_optimal)
   end subroutine probe_for_saddle

   subroutine search_along_step(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      if (s%resumed) then
         call s%search%resume(s%now, s%evaluator, setback)
      else
         call s%search%start(s%now, s%evaluator, setback)
         if (s%evaluator%busy) s%events%step_limited = s%search%limited
      end if
      if (s%evaluator%busy) return
      s%now%move = s%search%move
      if (setback%kind == divergence) then
         call copy_point(s%search%next, s%now%point)
         s%now%measures = s%recipe%test%with_feasibility(s%now)
      else if (setback%kind == no_setback) then
         s%now%iteration = s%now%iteration + 1
         if (s%now%looks_quadratic) s%now%looks_quadratic = fits_parabola(s%now%point, s%search%next)
         call s%supervisor%note_move(s%now)
         if (s%now%measured) call note_step(s%search%merit, s%now%move%length)  ! a learnt H is more often to blame
      end if
   end subroutine search_along_step

   subroutine update_hessian(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      associate (hessian => s%hessians%in_use)
         hessian%events = s%events
         hessian%due = no_reset
         call hessian%update(s%now, s%search%next, s%evaluator)
         s%events = hessian%events
         if (s%evaluator%busy) return
         call copy_point(s%search%next, s%now%point)
         if (hessian%due /= no_reset) call hessian%reset(s%now, (hessian%due))
      end associate
      call s%hessians%hear(setback, moved=.true.)
   end subroutine update_hessian

   subroutine refresh_derivatives(s)
      type(solver_t), intent(inout) :: s
      if (.not. s%resumed) then
         call copy_point(s%now%point, s%evaluator%trial)
         call start_evaluation(s%evaluator, s%now%model, &
                               merge(want_differences, want_derivatives, s%now%point%has_derivatives))
      else if (s%evaluator%defined) then
         call copy_point(s%evaluator%trial, s%now%point)
      end if
   end subroutine refresh_derivatives

   !> An error that could not move the measure of optimality by much is lived with.
   subroutine recheck_derivatives(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      real(wp), parameter :: harmless = 5.0e-3_wp
      real(wp) :: size_of_f
      associate (c => s%now)
         if (.not. s%resumed) then
            size_of_f = merge(sqrt(c%scaling%objective), c%scaling%objective, c%model%residuals > 0)
            call rearm_check(s%check, s%recipe%fatal_error, harmless, c%scaling%row(:c%model%nonlinear_rows), &
                             size_of_f/(1 + maxval(c%scaling%offset)), s%failed)
            if (s%failed) return
         end if
         call advance_check(s%check, c%model, c%settings, s%evaluator, c%point, s%journal, s%failed)
      end associate
      if (s%evaluator%busy) return
      if (any(s%check%small_error > 0) .and. s%now%model%residuals == 0) then
         call move_alloc(s%check%small_error, s%now%slope_error)
      end if
      if (s%pending%kind /= stall) setback = s%pending
      if (s%check%verdict /= status_running) setback = setback_t(ending, s%check%verdict)
   end subroutine recheck_derivatives

   subroutine gauge_noise(s, setback)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(inout) :: setback
      call s%survey%advance(s%now%model, s%now%point, s%now%scaling%rounding, s%pending%kind == near_solution, &
                            s%evaluator, s%failed)
      if (.not. (s%evaluator%busy .or. s%survey%news)) setback = s%pending
   end subroutine gauge_noise

   !> Before the first values, at each first iterate, and at a few early ones, where more derivatives have woken up.
   !> Once the derivatives have borne out the caller's units, those stay. Once a start and its own slopes have refuted
   !> them, they do not return: slopes from elsewhere say nothing of that start.
   subroutine review_units(s)
      type(solver_t), intent(inout) :: s
      integer, parameter :: last_review = 16
      real(wp), parameter :: least_correction = 100  ! that is worth the loss of H
      real(wp), allocatable :: factor(:)
      logical :: nudged
      associate (c => s%now)
         if (.not. s%first_iterate .and. (popcnt(c%iteration) > 1 .or. c%iteration > last_review)) return
         if (c%iteration == 0) then  ! later, a function may be flat only because it is near its minimum
            call judge_tiny_starts(c, nudged, s%failed)
            c%model%nudged = nudged
         end if
         call reserve(factor, c%model%n, s%failed)
         if (.not. s%failed) call estimate_units(c, c%iteration > 0 .and. .not. is_blank(c%model), factor, s%failed)
         if (s%failed) return
         if (s%first_iterate .or. any(max(factor, 1/factor) > least_correction)) call change_units(s, factor)
         call place_origin(c%model)
         if (c%point%has_derivatives) s%guessing_units = any(c%model%unit /= 1)
      end associate
   end subroutine review_units

   subroutine refit_frame(s, widens)
      type(solver_t), intent(inout) :: s
      logical, intent(in) :: widens
      real(wp), allocatable :: factor(:)
      integer :: j
      associate (c => s%now)
         call reserve(factor, c%model%n, s%failed)
         if (s%failed) return
         if (widens) call widened_units(c, factor)
         do j = 1, merge(0, c%model%n, widens)
            factor(j) = narrowed_unit(c, j)
            if (is_far(c%scaling%offset(j))) c%model%origin(j) = c%point%x(j)
         end do
         c%scaling%variation = 0
      end associate
      call change_units(s, factor)
      s%guessing_units = .false.
   end subroutine refit_frame

   subroutine change_units(s, factor)
      type(solver_t), intent(inout) :: s
      real(wp), intent(in) :: factor(:)
      associate (c => s%now)
         if (any(factor /= 1)) then
            call rescale_model(c%model, factor)
            call rescale_columns(c%qp%matrix, factor)
            call rescale_iterate(c%iterate_t, c%model, factor)
            call rescale_iterate(s%supervisor%history%best, c%model, factor)
            if (s%supervisor%history%incumbent%point%has_values) then
               call rescale_iterate(s%supervisor%history%incumbent, c%model, factor)
            end if
            c%qp%cost(:) = c%qp%cost*factor
            call c%scaling%rescale(c%model, factor)
            call forget_intervals(s%evaluator%differences, factor)
            call forget_penalties(s%search%merit)
            call s%elastic%forget()
            call s%elastic%impose(c%scaling, c%qp)
            s%first_iterate = .true.
         end if
      end associate
   end subroutine change_units

   !> Asks the supervisor for a plan. Without one, a setback that has a status ends the solve, at its best iterate
   !> unless the status speaks of the present one. The ending is a setback too, and gets the same chance.
   subroutine remedy(s, met)
      type(solver_t), intent(inout) :: s
      type(setback_t), intent(in) :: met
      type(setback_t) :: setback
      type(plan_t) :: plan
      setback = met
      plan%acts = .false.
      associate (c => s%now, history => s%supervisor%history)
         if (setback%status == status_no_progress) setback%status = s%recipe%test%stuck_verdict(c, s%elastic)
         if (setback%status == status_optimal .and. setback%kind == failure) setback%kind = optimum
         if (setback%status == status_superbasics_limit) setback%kind = ending
         s%pending = met
         if (setback%kind /= ending) call s%supervisor%answer(setback, c, plan)
         if (.not. plan%acts .and. setback%status /= status_running) then
            setback%kind = ending
            if (all(setback%status /= [status_optimal, status_inaccurate, status_unbounded, status_diverging, &
                                       status_wrong_gradient, status_wrong_jacobian]) .and. &
                (c%settings%return_best .or. met%kind /= ending .or. history%restarts > 0)) then
               call s%supervisor%restore_best(c%settings%major_feasibility_tolerance, c%iterate_t)
            end if
            call s%supervisor%answer(setback, c, plan)
            if (setback%status == status_minor_limit) c%step%iteration_limit = huge(1)
         end if
         if (plan%acts) then
            if (setback%status == status_optimal .and. (plan%moves_inside .or. plan%to_trial)) then
               call s%supervisor%keep_incumbent(c, s%failed)
            end if
            call carry_out(s, plan)
         else if (setback%status /= status_running) then
            if (history%deferred_status /= status_running) then
               if (setback%status == status_optimal) setback%status = history%deferred_status
               call set_sense(c, caller_sense(c))
            end if
            setback%status = s%recipe%test%last_verdict(c, setback%status, history)
            if (s%supervisor%prefers_incumbent(c, setback%status)) then  ! a stop stays the status
               call copy_iterate(history%incumbent, c%iterate_t)
               if (all(setback%status /= [status_stopped, status_time_limit, status_evaluation_limit])) then
                  setback%status = status_optimal
               end if
            end if
            call finish(s, setback%status)
         end if
      end associate
   end subroutine remedy

   subroutine carry_out(s, plan)
      type(solver_t), intent(inout) :: s
      type(plan_t), intent(in) :: plan
      associate (c => s%now)
         if (plan%widens_units .or. plan%narrows_frame) call refit_frame(s, plan%widens_units)
         if (plan%central) s%evaluator%differences%central = .true.
         if (plan%swap == swap_to_rescue) call s%hessians%promote(s%recipe%rescue, plan%credit, c, s%failed)
         if (plan%swap == swap_until_paid) call s%hessians%postpone(s%recipe%quasi_newton, c, s%failed)
         if (plan%swap == swap_for_a_rest) call s%hessians%suspend(s%recipe%quasi_newton, c, s%failed)
         if (plan%swap == swap_for_good) call s%hessians%appoint(s%recipe%quasi_newton, c, s%failed)
         if (plan%reset /= no_reset) call s%hessians%in_use%reset(c, plan%reset)
         if (plan%reset /= no_reset .or. plan%reach > 0 .or. any(plan%swap == [swap_for_a_rest, swap_for_good])) then
            s%events%reset = .true.
         end if
         if (plan%forgets_multipliers) s%search%merit%has_multipliers = .false.
         if (plan%forgets_penalties .or. plan%starts_over()) call forget_penalties(s%search%merit)
         if (plan%forgets_elastic .or. plan%starts_over()) call s%elastic%forget()
         call s%elastic%tighten(plan%tightening)
         call s%elastic%impose(c%scaling, c%qp)
         call s%search%tighten(plan%tightening)
         call s%search%loosen(plan%loosening)
         if (plan%to_best) call s%supervisor%restore_best(c%settings%major_feasibility_tolerance, c%iterate_t)
         if (plan%from_start) then
            c%point%x = min(max(c%model%start, c%model%lower(:c%model%n)), c%model%upper(:c%model%n))
         end if
         if (plan%reach > 0) call displace(c%model, s%supervisor%history%restarts, plan%reach, c%point%x)
         if (plan%moves_inside) call move_inside(c%model, c%point%x)
         if (plan%to_trial) call copy_point(s%evaluator%trial, c%point)
         if (plan%to_trial .or. plan%moves_inside) c%move%length = 0
         if (plan%drops_objective) call set_sense(c, 0.0_wp)
         if (plan%starts_over()) then
            s%first_iterate = .true.
            c%scaling%level = s%recipe%levels_rows .and. s%supervisor%history%dead_ends > 0
         end if
         s%resumed = .false.
         s%stage = merge(stage_refresh, stage_linearize, plan%central .or. .not. c%point%has_derivatives)
         if (plan%reach > 0 .or. plan%moves_inside .or. plan%from_start) s%stage = stage_approach
         s%approach%keeps_clear = plan%moves_inside .or. s%pending%kind == undefined_start
         if (plan%probes_curvature) s%stage = stage_probe
         if (plan%measures_noise) s%stage = stage_gauge
         if (plan%checks_derivatives) s%stage = stage_recheck
         if (plan%seeks_kink) s%stage = stage_seek_kink
      end associate
   end subroutine carry_out

   pure subroutine set_sense(c, sense)
      type(context_t), intent(inout) :: c
      real(wp), intent(in) :: sense
      c%model%sense = sense
      call assemble_values(c%point, c%model)
      call assemble_gradient(c%point, c%model)
   end subroutine set_sense

   subroutine finish(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status
      integer, allocatable :: state(:)
      logical :: exceeded
      s%status = status
      s%stage = stage_done
      s%evaluator%busy = .false.
      call s%chain%release()
      if (s%failed) return
      associate (c => s%now)
         if (s%recipe%returns_basis .and. allocated(s%approach%qp%cost)) then
            call s%chain%complete_basis(s%approach%qp, c%step, c%state)
         else if (s%recipe%returns_basis .and. any(status == [status_optimal, status_inaccurate])) then
            call s%chain%complete_basis(c%qp, c%step, c%state, c%multipliers)
         else if (s%recipe%returns_basis) then
            call s%chain%complete_basis(c%qp, c%step, c%state)
         end if
         if (c%settings%superbasics_limit == unlimited) return
         call s%superbasics%follow(c)
         call move_alloc(c%state, state)
         call s%superbasics%settle(c, s%recipe%returns_basis, state, exceeded)
         call move_alloc(state, c%state)
         if (exceeded .and. any(status == [status_optimal, status_inaccurate])) s%status = status_superbasics_limit
      end associate
   end subroutine finish

   !> Brings the context up to date with what the ingredients own.
   pure subroutine publish(s)
      type(solver_t), intent(inout) :: s
      associate (c => s%now)
         c%differenced = uses_differences(s%evaluator)
         c%central = s%evaluator%differences%central
         c%second_order = s%hessians%in_use%second_order
         c%measured = s%hessians%in_use%measured
         c%fit = s%hessians%in_use%gauge(c)
         c%pi(:) = s%search%merit%pi
         c%has_pi = s%search%merit%has_multipliers
         c%blind = c%differenced .and. .not. (s%survey%screened .or. s%evaluator%differences%wary)
         if (c%blind) c%blind = any(s%evaluator%differences%unmoved)
         if (c%differenced .and. c%central) c%bending(:c%model%nonlinear_variables) = s%evaluator%differences%fit
         c%seeks_noise = s%evaluator%noise%sought
         c%noise_measured = s%evaluator%noise%measured
         c%calls = s%evaluator%points + maxval(s%evaluator%derivative_calls)
         c%idle = s%supervisor%idle_iterations()
         c%failures = s%supervisor%failures()
      end associate
   end subroutine publish

   subroutine begin(s, problem, start, settings, first_x)
      type(solver_t), intent(out) :: s
      type(problem_t), intent(in) :: problem
      type(start_t), intent(in) :: start
      type(settings_t), intent(in) :: settings
      real(wp), intent(in), optional :: first_x(:)  !< the caller's start, if start%x has been moved from it
      s%stage = stage_approach
      s%now%settings = settings
      if (settings%time_limit < huge(1.0_wp)) s%started = wall_clock()
      call claim_blas_buffer(size(problem%lower))
      associate (c => s%now, n => problem%matrix%columns, rows => problem%nonlinear_rows)
         call build_model(c%model, problem, settings, c%qp, s%failed)
         if (s%failed) return
         c%settings = resolved(settings, c%model%nonlinear_variables, rows > 0, c%model%residuals, &
                               has_sparse_residuals(c%model))
         call choose_recipe(s%recipe, c%model, c%settings, s%failed)
         call reserve_iterate(c%iterate_t, c%model, s%failed)
         call reserve(c%pi, rows, s%failed)
         call reserve(c%bending, n, s%failed)
         if (.not. s%failed) c%bending = 1
         call begin_evaluator(s%evaluator, c%model, c%settings, s%recipe%evaluation, s%exchange, s%failed)
         call s%chain%begin(n, c%model%m, c%model%objective_row, c%settings%qp_settings_t, start%warm, start%state, &
                            c%step, s%failed)
         if (allocated(start%plan)) call copy(s%chain%plan, start%plan, s%failed)
         call s%elastic%begin(c%settings%elastic_weight)
         call s%search%begin(c, s%recipe%search, s%failed)
         call s%supervisor%begin(c, s%recipe%ladder, s%failed)
         call c%scaling%begin(c%model, s%failed)
         call s%superbasics%begin(n, start, s%failed)
         c%confined = s%recipe%confined
         c%looks_quadratic = rows == 0
         c%warm = start%warm
         if (allocated(s%recipe%rescue) .and. start%curvature%pattern%columns > 0) then  ! an earlier solve has paid
            call s%hessians%appoint(s%recipe%rescue, c, s%failed)
         else if (.not. s%failed) then
            call s%hessians%appoint(s%recipe%first, c, s%failed)
         end if
         if (s%failed) return
         c%point%x = min(max(start%x(:n), c%model%lower(:n)), c%model%upper(:n))
         if (s%recipe%returns_basis .and. start%warm) call free_resting_variables(c%model, c%point%x, c%step%state)
         c%state(:) = c%step%state
         s%exchange%x(:) = c%point%x
         call assemble_values(c%point, c%model)
         call assemble_gradient(c%point, c%model)
         c%model%start(:) = start%x(:n)
         if (present(first_x)) c%model%start(:) = first_x
         call take_scales(s, start)
         if (allocated(start%multipliers)) s%search%merit%pi = c%model%sense*start%multipliers(n + 1:n + rows)
         s%search%merit%has_multipliers = any(s%search%merit%pi /= 0)
         if (settings%verify_at_start .and. settings%verify_level >= 0 .and. .not. is_linear_program(c%model)) then
            s%stage = stage_preview
         end if
      end associate
      s%complete = .not. s%failed
   end subroutine begin

   !> Units that are stated, or an earlier solve's, stand. So do the caller's own if he gives a Hessian in them.
   subroutine take_scales(s, start)
      type(solver_t), intent(inout) :: s
      type(start_t), intent(in) :: start
      type(curvature_t) :: curvature
      real(wp), allocatable :: factor(:)
      logical :: informed, scaled
      associate (c => s%now, given => start%scales)
         scaled = .not. is_linear_program(c%model)
         if (scaled .and. allocated(given%unit)) then
            c%model%stated_units = .not. allocated(given%origin)
            call copy(factor, given%unit, s%failed)
            if (s%failed) return
            factor(:) = nearest_unit(factor)
            call change_units(s, factor)
            call convert_curvature(start%curvature, factor(:c%model%nonlinear_variables), 1, curvature, s%failed)
            if (s%failed) return
            call s%hessians%in_use%adopt(curvature, informed)
         else
            call s%hessians%in_use%adopt(start%curvature, informed)
            s%guessing_units = scaled .and. .not. (start%warm .and. informed)
            if (s%guessing_units) call review_units(s)
         end if
         if (scaled) call place_origin(c%model)
         if (scaled .and. allocated(given%origin)) then
            c%model%origin(:) = given%origin/c%model%unit
            c%scaling%steepest(:) = given%steepest*c%model%unit
            c%scaling%variation = given%variation
         end if
         if (start%warm) c%scaling%highest = no_bound  ! the earlier solve has seen what f can do
      end associate
   end subroutine take_scales

   !> Begins anew on a problem with other rows, before any iterate. The minor iterations and the time so far count.
   subroutine restate(s, problem, start, settings)
      type(solver_t), intent(inout) :: s
      type(problem_t), intent(in) :: problem
      type(start_t), intent(in) :: start
      type(settings_t), intent(in) :: settings
      real(wp), allocatable :: first_x(:)
      real(wp) :: started
      integer :: spent
      started = s%started
      spent = s%now%step%spent
      call move_alloc(s%now%model%start, first_x)
      if (allocated(first_x)) first_x(:) = first_x*s%now%model%unit
      call begin(s, problem, start, settings, first_x)
      if (started > 0) s%started = started
      s%now%step%spent = spent
   end subroutine restate

   !> Takes the same problem with more entries in its Jacobian or its Hessian, which were zero at every point so far.
   !> The pending request stands, and its answer has the new patterns.
   subroutine widen(s, problem, failed)
      type(solver_t), intent(inout) :: s
      type(problem_t), intent(in) :: problem
      logical, intent(inout) :: failed
      integer, allocatable :: places(:)
      associate (c => s%now)
         call widen_model(c%model, problem, c%qp, places, s%failed)
         if (.not. s%failed) then
            call widen_point(c%point, c%model, places, s%failed)
            call widen_point(s%search%next, c%model, places, s%failed)
            call widen_point(s%supervisor%history%best%point, c%model, places, s%failed)
            if (s%supervisor%history%incumbent%point%has_values) then
               call widen_point(s%supervisor%history%incumbent%point, c%model, places, s%failed)
            end if
            call widen_evaluator(s%evaluator, c%model, places, s%exchange, s%failed)
            call c%scaling%widen(c%model, places, s%failed)
            call s%hessians%widen(c, s%failed)
         end if
         if (.not. s%failed) call load_derivatives(c%qp, c%model, c%point)
      end associate
      if (s%failed) s%complete = .false.
      failed = failed .or. s%failed
   end subroutine widen

   !> Runs until it needs values, has something to report, or is done.
   subroutine advance(s)
      type(solver_t), intent(inout) :: s
      s%journal%count = 0
      s%pausing = .false.
      if (s%exchange%reply == reply_stop .and. s%stage /= stage_done .and. s%complete) call interrupt(s, status_stopped)
      do while (s%stage /= stage_done .and. .not. s%pausing)
         if (s%complete) s%failed = s%failed .or. s%hessians%in_use%failed
         if (s%failed) then
            call finish(s, status_out_of_memory)
         else if (s%evaluator%busy) then
            call advance_evaluator(s%evaluator, s%now%model, s%now%settings, s%exchange, s%failed)
            s%exchange%checking = s%stage == stage_verify .or. s%stage == stage_recheck
            if (s%evaluator%busy .and. .not. s%failed) call check_limits(s)
            if (s%evaluator%busy .and. .not. s%failed) return
         else
            call publish(s)
            call run_stage(s)
         end if
      end do
      if (s%stage /= stage_done) call check_limits(s)
      s%exchange%request = merge(request_done, request_report, s%stage == stage_done)
      s%exchange%reply = reply_ok
      s%exchange%differencing = .false.
   end subroutine advance

   real(wp) function wall_clock()
      integer(int64) :: ticks, rate
      call system_clock(ticks, rate)
      wall_clock = real(ticks, wp)/real(max(rate, 1_int64), wp)
   end function wall_clock

   subroutine check_limits(s)
      type(solver_t), intent(inout) :: s
      if (s%evaluator%busy .and. s%evaluator%points >= s%now%settings%evaluation_limit .and. &
          (s%exchange%objective%wants_value .or. s%exchange%constraints%wants_value)) then
         call interrupt(s, status_evaluation_limit)
      else if (s%evaluator%busy .and. s%evaluator%iterate_calls(of_objective) >= s%now%settings%trial_limit .and. &
               s%exchange%objective%wants_value .and. .not. s%exchange%differencing) then
         call interrupt(s, status_evaluation_limit)
      else if (s%now%settings%time_limit < huge(1.0_wp)) then
         if (wall_clock() - s%started > s%now%settings%time_limit) call interrupt(s, status_time_limit)
      end if
   end subroutine check_limits

   !> Values at the first point are worth returning even if its differences are not complete.
   subroutine interrupt(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status
      if (any(s%stage == [stage_preview, stage_evaluate]) .and. s%evaluator%trial%has_values .and. &
          s%exchange%differencing) call copy_point(s%evaluator%trial, s%now%point)
      call remedy(s, setback_t(ending, status))
   end subroutine interrupt

   !> The outcome or, while the solve is under way, the current iterate with status_running.
   pure subroutine get_result(s, result)
      type(solver_t), intent(in) :: s
      type(result_t), intent(out) :: result
      result%status = status_out_of_memory
      if (s%complete) call describe_solve(s%now, s%status, s%recipe%test, s%evaluator, s%chain, result)
      result%wrong_derivative = merge(s%hessian_check%worst, s%check%worst, s%hessian_check%wrong)
   end subroutine get_result

   !> What a warm start could use of the Hessian; nothing if memory runs out.
   subroutine get_curvature(s, curvature, as_factor)
      type(solver_t), intent(in) :: s
      type(curvature_t), intent(out) :: curvature
      logical, intent(in) :: as_factor
      type(curvature_t) :: framed
      logical :: failed
      failed = .false.
      if (.not. s%complete) return
      if (all(s%now%model%unit == 1)) then
         call s%hessians%in_use%export(as_factor, curvature, failed)
      else
         call s%hessians%in_use%export(as_factor, framed, failed)
         call convert_curvature(framed, s%now%model%unit(:s%now%model%nonlinear_variables), -1, curvature, failed)
      end if
      if (failed) curvature = curvature_t()
   end subroutine get_curvature

   !> Those that were given, with the engine's own choices and caps.
   pure type(settings_t) function get_settings(s)
      type(solver_t), intent(in) :: s
      get_settings = s%now%settings
   end function get_settings

   !> While a request for a difference is pending: the point so many requests later in the same sweep (0 for the
   !> pending one), if all those before it have values. It wants values or derivatives as that does. It lets a caller
   !> evaluate a sweep in parallel.
   pure subroutine get_probe(s, ahead, x, wants_objective, wants_constraints, exists)
      type(solver_t), intent(in) :: s
      integer, intent(in) :: ahead
      real(wp), intent(inout) :: x(:)
      logical, intent(out) :: wants_objective, wants_constraints, exists
      logical :: needs(2)
      call probe_ahead(s%evaluator, s%now%model, ahead, x, needs, exists)
      if (s%stage == stage_curvature .and. s%evaluator%busy .and. .not. exists) then
         call s%hessians%in_use%probe_ahead(s%now, ahead, x, needs)
         exists = any(needs)
         x = x*s%now%model%unit
      end if
      wants_objective = needs(of_objective)
      wants_constraints = needs(of_constraints)
   end subroutine get_probe
end module pynag_solver
