!> A resumable solve of a model. It differs from the engine's in that sizes and patterns need not be known at first.
!>
!> They are learnt from a survey: one evaluation of everything, at a point that satisfies the bounds and the linear
!> rows. The engine starts there, and its first request is answered from the survey. If a pattern grows later,
!> the engine is restarted warm from its iterate on the wider pattern.
module pynag_model_solve
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp
   use pynag_memory, only: copy
   use pynag_sparse_matrix, only: copy_matrix
   use pynag_problem, only: start_t, result_t
   use pynag_settings, only: settings_t, automatic, unlimited, goal_minimize, hessian_limited_memory
   use pynag_status, only: status_out_of_memory, status_running
   use pynag_exchange, only: request_done, request_functions, request_report, reply_ok, reply_undefined
   use pynag_records, only: major_record_t
   use pynag_relay, only: relay_t, advance, get_result, get_curvature, get_settings
   use pynag_assembly, only: assembly_t, merge_patterns, gather, has_finite_values
   use pynag_model, only: model_t, assemble_linear_rows, satisfies_linear_rows, state_problem
   use pynag_requests, only: asks_rows, asks_jacobian, asks_objective, asks_gradient, asks_hessian, asks_survey, &
                             tells_iterate, tells_done, asks_anything, function_requests
   implicit none (type, external)
   private
   public :: model_solve_t, advance_model, model_result

   integer, parameter :: stage_new = 0
   !> An engine that has only the linear rows seeks a point for the survey, or another if the survey is refused.
   integer, parameter :: stage_approach = 1
   integer, parameter :: stage_survey = 2, stage_solve = 3, stage_done = 4

   type :: model_solve_t
      type(model_t) :: model
      type(settings_t) :: settings
      logical :: has_gradient = .false.
      !> Allocated for least squares: the caller's answers, in the place of the objective and its gradient.
      real(wp), allocatable :: residuals(:), residual_jacobian(:)
      type(start_t) :: warm_start  !< of the whole problem, without its x; used if it says that it is warm
      type(relay_t) :: relay  !< its problem and its settings are those of the present engine
      integer :: stage = stage_new
      logical :: failed = .false.  !< an allocation failed
      integer :: asked = 0  !< the request that the caller is answering
      integer :: held = 0  !< answers, still in the caller's buffers, that a new engine may be given
      integer :: refusal = reply_ok  !< of a survey that no engine asked for; it answers the next engine's first request
      logical :: surveyed = .false.  !< the engine has the whole problem
      !> The iterations of earlier engines, and the calls that the caller really made.
      type(result_t) :: totals
      integer :: earlier_evaluations = 0
      type(major_record_t) :: latest = major_record_t(iteration=-1)  !< numbered through all restarts
      integer(int64) :: start_clock = 0
   end type model_solve_t
contains
   !> Takes the answer to the last request and runs the engine once. The request can be empty: then the caller
   !> reads the journal and calls again. x is the start at first and later the point of the request; values holds
   !> the nonlinear rows, or on exit their weights in a Hessian. The caller changes nothing it was not asked for.
   subroutine advance_model(solve, reply, objective, gradient, values, x, request)
      type(model_solve_t), intent(inout) :: solve
      integer, intent(in) :: reply
      real(wp), intent(in) :: objective
      real(wp), contiguous, intent(in) :: gradient(:)
      real(wp), contiguous, intent(inout) :: values(:), x(:)
      integer, intent(out) :: request

      request = 0
      select case (solve%stage)
      case (stage_new)
         call open_solve(solve, x)
      case (stage_survey)
         call close_survey(solve, reply, x)
      case (stage_approach, stage_solve)
         if (reply /= reply_ok) then
            solve%relay%engine%exchange%reply = reply
         else if (iand(solve%asked, asks_anything) /= 0) then
            call deliver(solve, solve%asked, objective, gradient, values)
         end if
      end select

      if (solve%failed) solve%stage = stage_done
      if (solve%stage /= stage_survey .and. solve%stage /= stage_done) then
         call advance(solve%relay%engine)  ! the records are renumbered before they are reported
         if (solve%relay%engine%journal%count > 0) call read_journal(solve, request)
         call interpret(solve, objective, gradient, values, x, request)
      end if
      if (solve%stage == stage_survey) request = ior(request, survey_request(solve))
      if (solve%stage == stage_done) request = ior(request, tells_done)
      if (solve%stage == stage_done .and. solve%relay%begun) then
         ! An engine that ran out of memory gives back what it has, so that the caller can build a result.
         solve%failed = solve%failed .or. solve%relay%engine%status == status_out_of_memory
         if (solve%failed) call solve%relay%release_engine()
      end if
      solve%asked = request
      call count_calls(request, solve%totals)
   end subroutine advance_model

   subroutine open_solve(solve, x)
      type(model_solve_t), intent(inout) :: solve
      real(wp), contiguous, intent(inout) :: x(:)
      logical :: feasible
      call system_clock(solve%start_clock)
      call assemble_linear_rows(solve%model, solve%failed)
      if (solve%failed) return
      if (size(solve%model%jacobian%pieces) + size(solve%model%hessian%pieces) == 0 .and. &
          .not. allocated(solve%residuals)) then
         call begin_stage(solve, stage_solve, x)
      else
         x = min(max(x, solve%model%bounds%lower(:size(x))), solve%model%bounds%upper(:size(x)))
         call satisfies_linear_rows(solve%model, x, solve%settings%minor_feasibility_tolerance, feasible, solve%failed)
         solve%stage = stage_survey
         if (.not. feasible) call begin_stage(solve, stage_approach, x)
      end if
   end subroutine open_solve

   pure integer function survey_request(solve) result(request)
      type(model_solve_t), intent(in) :: solve
      request = asks_survey + asks_objective + asks_gradient
      if (size(solve%model%jacobian%pieces) > 0) request = request + asks_rows + asks_jacobian
      if (size(solve%model%hessian%pieces) > 0) request = request + asks_hessian
   end function survey_request

   subroutine close_survey(solve, reply, x)
      type(model_solve_t), intent(inout) :: solve
      integer, intent(in) :: reply
      real(wp), intent(in) :: x(:)
      logical :: grown
      if (reply /= reply_ok .and. solve%relay%begun) then
         solve%relay%engine%exchange%reply = reply
         solve%stage = stage_approach
      else if (reply /= reply_ok) then
         solve%refusal = reply
         call begin_stage(solve, stage_approach, x)
      end if
      if (reply /= reply_ok) return

      if (solve%relay%begun) call end_approach(solve)
      if (size(solve%model%jacobian%pieces) > 0) call merge_patterns(solve%model%jacobian, grown, solve%failed)
      if (size(solve%model%hessian%pieces) > 0) call merge_patterns(solve%model%hessian, grown, solve%failed)
      call begin_stage(solve, stage_solve, x)
      solve%held = solve%asked
      ! The survey's row weights were not the engine's.
      if (solve%model%nonlinear_limits%count > 0) solve%held = iand(solve%held, not(asks_hessian))
   end subroutine close_survey

   !> Without nonlinear rows, the basis that the approach ended with is newer than that of a warm start.
   subroutine end_approach(solve)
      type(model_solve_t), intent(inout) :: solve
      type(result_t) :: approach
      call get_result(solve%relay%engine, approach)
      solve%totals%minor_iterations = approach%minor_iterations
      if (approach%status == status_out_of_memory) then
         solve%failed = .true.
      else if (solve%warm_start%warm .and. size(solve%model%jacobian%pieces) == 0) then
         call move_alloc(approach%state, solve%warm_start%state)
      end if
   end subroutine end_approach

   subroutine begin_stage(solve, stage, x)
      type(model_solve_t), intent(inout) :: solve
      integer, intent(in) :: stage
      real(wp), intent(in) :: x(:)
      type(start_t) :: start
      solve%stage = stage
      solve%surveyed = stage == stage_solve
      call copy(start%x, x, solve%failed)
      if (solve%warm_start%warm) call take_warm_start(solve, start)
      call begin_engine(solve, start)
   end subroutine begin_stage

   !> Without the nonlinear rows there are too many basic variables, which the engine repairs.
   pure subroutine take_warm_start(solve, start)
      type(model_solve_t), intent(inout) :: solve
      type(start_t), intent(inout) :: start
      start%warm = .true.
      associate (given => solve%warm_start, n => solve%model%n, m => solve%model%linear_limits%count)
         if (solve%surveyed) then
            call move_alloc(given%state, start%state)
            call move_alloc(given%multipliers, start%multipliers)
            if (given%curvature%pattern%columns > 0) then
               call copy_matrix(given%curvature%pattern, start%curvature%pattern, solve%failed)
            end if
            call move_alloc(given%curvature%factor, start%curvature%factor)
            call move_alloc(given%curvature%diagonal, start%curvature%diagonal)
            call move_alloc(given%curvature%steps, start%curvature%steps)
            call move_alloc(given%curvature%gradient_changes, start%curvature%gradient_changes)
         else
            call copy(start%state, given%state(:n + m), solve%failed)
            if (.not. solve%failed) start%state(n + 1:) = given%state(size(given%state) - m + 1:)
         end if
      end associate
   end subroutine take_warm_start

   !> Replaces the engine with one for the present stage, whose limits are what its predecessors left.
   subroutine begin_engine(solve, start)
      type(model_solve_t), intent(inout) :: solve
      type(start_t), intent(in) :: start
      type(settings_t) :: settings
      integer(int64) :: clock, rate

      settings = solve%settings
      call spend(settings%major_iteration_limit, solve%totals%major_iterations)
      call spend(settings%iteration_limit, solve%totals%minor_iterations)
      call spend(settings%evaluation_limit, solve%earlier_evaluations)
      if (settings%time_limit < huge(1.0_wp)) then
         call system_clock(clock, rate)
         settings%time_limit = max(0.0_wp, settings%time_limit - real(clock - solve%start_clock, wp)/rate)
      end if
      if (.not. solve%surveyed) then
         ! This engine ends at its first request for functions: it must make one, and needs no room for curvature.
         settings%goal = goal_minimize
         settings%verify_at_start = .false.
         settings%hessian = hessian_limited_memory
         settings%hessian_updates = 1
      end if

      if (.not. solve%failed) call state_problem(solve%model, solve%surveyed, solve%relay%problem, solve%failed)
      solve%relay%settings = settings
      if (.not. solve%failed) call solve%relay%begin(start, quote_resolved=.true.)
   end subroutine begin_engine

   pure subroutine spend(limit, used)
      integer, intent(inout) :: limit
      integer, intent(in) :: used
      if (limit /= automatic .and. limit /= unlimited) limit = max(0, limit - used)
   end subroutine spend

   !> Numbers the major iterations through all restarts, and notes a new iterate.
   subroutine read_journal(solve, request)
      type(model_solve_t), intent(inout) :: solve
      integer, intent(inout) :: request
      integer :: k
      do k = 1, solve%relay%engine%journal%count
         select type (record => solve%relay%engine%journal%slots(k)%record)
         type is (major_record_t)
            record%iteration = record%iteration + solve%totals%major_iterations
            if (.not. solve%surveyed .or. record%iteration <= solve%latest%iteration) cycle
            solve%latest = record
            request = ior(request, tells_iterate)
         end select
      end do
   end subroutine read_journal

   !> Adds the engine's request to ours, unless it can be settled here.
   subroutine interpret(solve, objective, gradient, values, x, request)
      type(model_solve_t), intent(inout) :: solve
      real(wp), intent(in) :: objective
      real(wp), contiguous, intent(in) :: gradient(:)
      real(wp), contiguous, intent(inout) :: values(:), x(:)
      integer, intent(inout) :: request
      integer :: wanted

      associate (exchange => solve%relay%engine%exchange)
         select case (exchange%request)
         case (request_done)
            solve%stage = stage_done
            return
         case (request_report)
            return
         case (request_functions)
            wanted = function_requests(exchange)
         case default
            wanted = asks_hessian
         end select

         if (solve%stage == stage_approach) then
            x = exchange%x
            exchange%reply = solve%refusal
            if (solve%refusal == reply_ok) solve%stage = stage_survey
            solve%refusal = reply_ok
            return
         end if
         if (iand(wanted, solve%held) /= wanted) solve%held = 0
         if (solve%held /= 0) solve%held = merge(solve%held, 0, all(x == exchange%x))
         if (solve%held == 0) then
            x = exchange%x
            if (wanted == asks_hessian .and. size(values) > 0) values = exchange%row_weights
            request = ior(request, wanted)
         end if
      end associate
      if (solve%held /= 0) call deliver(solve, wanted, objective, gradient, values)
   end subroutine interpret

   !> Hands the answers to the engine, or restarts it if they do not fit its patterns.
   subroutine deliver(solve, wanted, objective, gradient, values)
      type(model_solve_t), intent(inout) :: solve
      integer, intent(in) :: wanted
      real(wp), intent(in) :: objective
      real(wp), contiguous, intent(in) :: gradient(:), values(:)
      logical :: grown

      grown = .false.
      associate (exchange => solve%relay%engine%exchange, model => solve%model)
         if (iand(wanted, asks_rows) /= 0) exchange%constraints%value(:) = values
         if (iand(wanted, asks_objective) /= 0) then
            if (model%residuals == 0) exchange%objective%value(1) = objective
            if (model%residuals > 0) exchange%objective%value(:) = solve%residuals
         end if
         if (iand(wanted, asks_gradient) /= 0 .and. solve%has_gradient) then
            if (model%residuals == 0) exchange%objective%derivative(:) = gradient
            if (model%residuals > 0) exchange%objective%derivative(:) = solve%residual_jacobian
         end if
         if (iand(wanted, asks_jacobian) /= 0) then
            call fill(model%jacobian, 1.0_wp, exchange%constraints%derivative, exchange%reply, grown, solve%failed)
         else if (iand(wanted, asks_hessian) /= 0) then
            call fill(model%hessian, exchange%objective_weight, exchange%hessian, exchange%reply, grown, solve%failed)
         end if
      end associate
      if (.not. grown) return
      call restart(solve)
      solve%held = iand(wanted, not(asks_hessian))
   end subroutine deliver

   pure subroutine fill(assembly, first_weight, entries, reply, grown, failed)
      type(assembly_t), intent(inout) :: assembly
      real(wp), intent(in) :: first_weight
      real(wp), contiguous, intent(inout) :: entries(:)
      integer, intent(inout) :: reply
      logical, intent(inout) :: grown, failed
      if (assembly%changed) then
         ! NaN spreads through a product into entries that are zero everywhere else; they must not join the pattern.
         if (.not. has_finite_values(assembly)) then
            reply = reply_undefined
            return
         end if
         call merge_patterns(assembly, grown, failed)
      end if
      if (.not. (grown .or. failed)) call gather(assembly, first_weight, entries)
   end subroutine fill

   subroutine restart(solve)
      type(model_solve_t), intent(inout) :: solve
      type(result_t) :: iterate
      type(settings_t) :: resolved
      type(start_t) :: start
      call get_result(solve%relay%engine, iterate)
      if (iterate%status == status_out_of_memory) solve%failed = .true.
      if (solve%failed) return
      call get_curvature(solve%relay%engine, start%curvature, as_factor=.false.)
      call move_alloc(iterate%x, start%x)
      call move_alloc(iterate%state, start%state)
      call move_alloc(iterate%multipliers, start%multipliers)
      start%warm = .true.

      if (solve%settings%major_iteration_limit == automatic) then
         resolved = get_settings(solve%relay%engine)
         solve%settings%major_iteration_limit = resolved%major_iteration_limit
      end if
      if (iterate%major_iterations > 0) solve%settings%verify_level = -1
      solve%totals%major_iterations = solve%totals%major_iterations + iterate%major_iterations
      solve%totals%minor_iterations = solve%totals%minor_iterations + iterate%minor_iterations
      solve%earlier_evaluations = max(solve%totals%objective_calls, solve%totals%constraint_calls)
      call begin_engine(solve, start)
   end subroutine restart

   pure subroutine count_calls(request, totals)
      integer, intent(in) :: request
      type(result_t), intent(inout) :: totals
      if (iand(request, asks_rows) /= 0) totals%constraint_calls = totals%constraint_calls + 1
      if (iand(request, asks_jacobian) /= 0) totals%jacobian_calls = totals%jacobian_calls + 1
      if (iand(request, asks_objective) /= 0) totals%objective_calls = totals%objective_calls + 1
      if (iand(request, asks_gradient) /= 0) totals%gradient_calls = totals%gradient_calls + 1
      if (iand(request, asks_hessian) /= 0) totals%hessian_calls = totals%hessian_calls + 1
   end subroutine count_calls

   !> The engine's result, with the counts of the whole solve. If the solve ended before the survey was complete,
   !> it has no nonlinear rows; without an engine it has no arrays.
   subroutine model_result(solve, result)
      type(model_solve_t), intent(inout) :: solve
      type(result_t), intent(out) :: result
      if (solve%failed .or. .not. solve%relay%begun) then
         result%status = merge(status_out_of_memory, status_running, solve%failed)
         return
      end if
      call get_result(solve%relay%engine, result)
      result%major_iterations = result%major_iterations + solve%totals%major_iterations
      result%minor_iterations = result%minor_iterations + solve%totals%minor_iterations
      result%objective_calls = solve%totals%objective_calls
      result%constraint_calls = solve%totals%constraint_calls
      result%gradient_calls = solve%totals%gradient_calls
      result%jacobian_calls = solve%totals%jacobian_calls
      result%hessian_calls = solve%totals%hessian_calls
   end subroutine model_result
end module pynag_model_solve
