!> Passes the engine's requests on to a model whose sizes and patterns need not be known at first.
!>
!> The engine then starts with the linear rows alone, and its first request becomes the survey: one evaluation of
!> everything, which tells the whole problem. Later answers may widen the patterns.
module pynag_model_solve
   use pynag_kinds, only: wp
   use pynag_memory, only: copy
   use pynag_problem, only: start_t, result_t
   use pynag_settings, only: settings_t, goal_minimize, hessian_limited_memory
   use pynag_status, only: status_out_of_memory, status_running
   use pynag_exchange, only: request_done, request_functions, request_report, reply_ok, reply_undefined
   use pynag_records, only: major_record_t
   use pynag_relay, only: relay_t, advance, get_result
   use pynag_assembly, only: assembly_t, merge_patterns, gather, has_finite_values
   use pynag_model, only: model_t, assemble_linear_rows, state_problem
   use pynag_requests, only: asks_rows, asks_jacobian, asks_objective, asks_gradient, asks_hessian, asks_survey, &
                             tells_iterate, tells_done, asks_anything, function_requests
   implicit none (type, external)
   private
   public :: model_solve_t, advance_model, model_result

   type :: model_solve_t
      type(model_t) :: model
      type(settings_t) :: settings
      logical :: has_gradient = .false.
      !> Allocated for least squares: the caller's answers, in the place of the objective and its gradient.
      real(wp), allocatable :: residuals(:), residual_jacobian(:)
      type(start_t) :: warm_start  !< of the whole problem; the engine takes its arrays
      type(relay_t) :: relay
      logical :: failed = .false.  !< an allocation failed
      logical :: surveyed = .false.  !< the engine has the whole problem
      integer :: asked = 0  !< the request that the caller is answering
      integer :: held = 0  !< the survey's answers, while they are still in the caller's buffers
      type(result_t) :: totals  !< the calls that the caller really made
      type(major_record_t) :: latest = major_record_t(iteration=-1)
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
      integer, parameter :: large = 100000
      logical :: stating
      request = 0
      stating = .not. solve%relay%begun .or. (reply == reply_ok .and. iand(solve%asked, asks_survey) /= 0)
      if (.not. (solve%relay%begun .or. solve%failed)) then
         call open_solve(solve, x)
      else if (reply /= reply_ok) then
         solve%relay%engine%exchange%reply = reply
      else if (iand(solve%asked, asks_survey) /= 0) then
         call close_survey(solve, x)
      else if (iand(solve%asked, asks_anything) /= 0) then
         call deliver(solve, solve%asked, objective, gradient, values)
      end if
      ! On a large problem, stating it and starting on it each take long enough to want a pause between.
      if (.not. (solve%failed .or. (stating .and. solve%model%n > large))) then
         call advance(solve%relay%engine)  ! the report is not open before the survey
         call read_journal(solve, request)
         call interpret(solve, objective, gradient, values, x, request)
         solve%failed = solve%failed .or. solve%relay%engine%status == status_out_of_memory
      end if
      if (solve%failed) then  ! the engine gives back what it has, so that the caller can build a result
         request = tells_done
         call solve%relay%release_engine()
      end if
      solve%asked = request
      call count_calls(request, solve%totals)
   end subroutine advance_model

   subroutine open_solve(solve, x)
      type(model_solve_t), intent(inout) :: solve
      real(wp), contiguous, intent(in) :: x(:)
      type(start_t) :: start
      call assemble_linear_rows(solve%model, solve%failed)
      if (solve%failed) return
      if (size(solve%model%jacobian%pieces) + size(solve%model%hessian%pieces) == 0 .and. &
          .not. allocated(solve%residuals)) then
         call state_whole_problem(solve, x)
         return
      end if
      ! This problem is replaced at the engine's first request: it must make one, and needs no room for curvature.
      solve%relay%settings = solve%settings
      solve%relay%settings%goal = goal_minimize
      solve%relay%settings%verify_at_start = .false.
      solve%relay%settings%hessian = hessian_limited_memory
      solve%relay%settings%partitions = .false.
      call copy(start%x, x, solve%failed)
      associate (scales => solve%warm_start%scales)
         if (allocated(scales%unit)) call copy(start%scales%unit, scales%unit, solve%failed)
      end associate
      start%warm = solve%warm_start%warm
      if (start%warm) then  ! without the nonlinear rows there are too many basic variables, which the engine repairs
         associate (given => solve%warm_start%state, n => solve%model%n, m => solve%model%linear_limits%count)
            call copy(start%state, given(:n + m), solve%failed)
            if (.not. solve%failed) start%state(n + 1:) = given(size(given) - m + 1:)
         end associate
      end if
      if (.not. solve%failed) call state_problem(solve%model, .false., solve%relay%problem, solve%failed)
      if (.not. solve%failed) call solve%relay%begin(start, quote_resolved=.true.)
   end subroutine open_solve

   subroutine close_survey(solve, x)
      type(model_solve_t), intent(inout) :: solve
      real(wp), intent(in) :: x(:)
      type(result_t) :: approach
      logical :: grown
      if (solve%warm_start%warm .and. size(solve%model%jacobian%pieces) == 0) then  ! the engine's states are newer
         call get_result(solve%relay%engine, approach)
         if (approach%minor_iterations > 0) call move_alloc(approach%state, solve%warm_start%state)
      end if
      if (size(solve%model%jacobian%pieces) > 0) call merge_patterns(solve%model%jacobian, grown, solve%failed)
      if (size(solve%model%hessian%pieces) > 0) call merge_patterns(solve%model%hessian, grown, solve%failed)
      if (allocated(solve%model%residual_jacobian%pieces)) then
         call merge_patterns(solve%model%residual_jacobian, grown, solve%failed)
      end if
      call state_whole_problem(solve, x)
      solve%held = solve%asked
      ! The survey's row weights were not the engine's.
      if (solve%model%nonlinear_limits%count > 0) solve%held = iand(solve%held, not(asks_hessian))
   end subroutine close_survey

   subroutine state_whole_problem(solve, x)
      type(model_solve_t), intent(inout) :: solve
      real(wp), intent(in) :: x(:)
      solve%surveyed = .true.
      solve%relay%settings = solve%settings
      call copy(solve%warm_start%x, x, solve%failed)
      if (.not. solve%failed) call state_problem(solve%model, .true., solve%relay%problem, solve%failed)
      if (.not. solve%failed) call solve%relay%restate(solve%warm_start)
      solve%warm_start = start_t(warm=solve%warm_start%warm)
   end subroutine state_whole_problem

   subroutine read_journal(solve, request)
      type(model_solve_t), intent(inout) :: solve
      integer, intent(inout) :: request
      integer :: k
      do k = 1, solve%relay%engine%journal%count
         select type (record => solve%relay%engine%journal%slots(k)%record)
         type is (major_record_t)
            if (record%iteration <= solve%latest%iteration) cycle
            solve%latest = record
            request = ior(request, tells_iterate)
         end select
      end do
   end subroutine read_journal

   !> Adds the engine's request to ours, unless the survey has answered it.
   subroutine interpret(solve, objective, gradient, values, x, request)
      type(model_solve_t), intent(inout) :: solve
      real(wp), intent(in) :: objective
      real(wp), contiguous, intent(in) :: gradient(:)
      real(wp), contiguous, intent(inout) :: values(:), x(:)
      integer, intent(inout) :: request
      integer :: wanted
      associate (exchange => solve%relay%engine%exchange)
         if (exchange%request == request_done) request = ior(request, tells_done)
         if (any(exchange%request == [request_done, request_report])) return
         wanted = merge(function_requests(exchange), asks_hessian, exchange%request == request_functions)
         if (.not. solve%surveyed) then
            wanted = asks_survey + asks_objective + asks_gradient
            if (size(solve%model%jacobian%pieces) > 0) wanted = wanted + asks_rows + asks_jacobian
            if (size(solve%model%hessian%pieces) > 0) wanted = wanted + asks_hessian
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

   subroutine deliver(solve, wanted, objective, gradient, values)
      type(model_solve_t), intent(inout) :: solve
      integer, intent(in) :: wanted
      real(wp), intent(in) :: objective
      real(wp), contiguous, intent(in) :: gradient(:), values(:)
      logical :: grown
      associate (exchange => solve%relay%engine%exchange, model => solve%model)
         grown = .false.
         if (iand(wanted, asks_jacobian) /= 0) call cover(model%jacobian, exchange%reply, grown, solve%failed)
         if (iand(wanted, asks_hessian) /= 0) call cover(model%hessian, exchange%reply, grown, solve%failed)
         if (iand(wanted, asks_gradient) /= 0 .and. allocated(model%residual_jacobian%pieces)) then
            call cover(model%residual_jacobian, exchange%reply, grown, solve%failed)
         end if
         if (grown) call state_problem(model, .true., solve%relay%problem, solve%failed)
         if (grown .and. .not. solve%failed) call solve%relay%widen(solve%failed)
         if (solve%failed .or. exchange%reply /= reply_ok) return
         if (iand(wanted, asks_rows) /= 0) exchange%constraints%value(:) = values
         if (iand(wanted, asks_objective) /= 0) then
            if (model%residuals == 0) exchange%objective%value(1) = objective
            if (model%residuals > 0) exchange%objective%value(:) = solve%residuals
         end if
         if (iand(wanted, asks_gradient) /= 0 .and. allocated(model%residual_jacobian%pieces)) then
            call gather(model%residual_jacobian, 1.0_wp, exchange%objective%derivative)
         else if (iand(wanted, asks_gradient) /= 0 .and. solve%has_gradient) then
            if (model%residuals == 0) exchange%objective%derivative(:) = gradient
            if (model%residuals > 0) exchange%objective%derivative(:) = solve%residual_jacobian
         end if
         if (iand(wanted, asks_jacobian) /= 0) call gather(model%jacobian, 1.0_wp, exchange%constraints%derivative)
         if (iand(wanted, asks_hessian) /= 0) call gather(model%hessian, exchange%objective_weight, exchange%hessian)
      end associate
   end subroutine deliver

   !> NaN spreads through a product into entries that are zero everywhere else; they must not join the pattern.
   pure subroutine cover(assembly, reply, grown, failed)
      type(assembly_t), intent(inout) :: assembly
      integer, intent(inout) :: reply
      logical, intent(inout) :: grown, failed
      logical :: wider
      if (.not. assembly%changed) return
      if (has_finite_values(assembly)) then
         call merge_patterns(assembly, wider, failed)
         grown = grown .or. wider
      else
         reply = reply_undefined
      end if
   end subroutine cover

   pure subroutine count_calls(request, totals)
      integer, intent(in) :: request
      type(result_t), intent(inout) :: totals
      if (iand(request, asks_rows) /= 0) totals%constraint_calls = totals%constraint_calls + 1
      if (iand(request, asks_jacobian) /= 0) totals%jacobian_calls = totals%jacobian_calls + 1
      if (iand(request, asks_objective) /= 0) totals%objective_calls = totals%objective_calls + 1
      if (iand(request, asks_gradient) /= 0) totals%gradient_calls = totals%gradient_calls + 1
      if (iand(request, asks_hessian) /= 0) totals%hessian_calls = totals%hessian_calls + 1
   end subroutine count_calls

   !> The engine's result, with the caller's counts. If the solve ended before the survey was complete, it has no
   !> nonlinear rows; without an engine it has no arrays.
   subroutine model_result(solve, result)
      type(model_solve_t), intent(inout) :: solve
      type(result_t), intent(out) :: result
      if (solve%failed .or. .not. solve%relay%begun) then
         result%status = merge(status_out_of_memory, status_running, solve%failed)
         return
      end if
      call get_result(solve%relay%engine, result)
      result%objective_calls = solve%totals%objective_calls
      result%constraint_calls = solve%totals%constraint_calls
      result%gradient_calls = solve%totals%gradient_calls
      result%jacobian_calls = solve%totals%jacobian_calls
      result%hessian_calls = solve%totals%hessian_calls
   end subroutine model_result
end module pynag_model_solve
