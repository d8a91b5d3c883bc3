!> Gets the values and derivatives at a point from the caller, one request at a time, and completes the
!> derivatives with constants and differences.
module pynag_evaluator
   use pynag_kinds, only: wp, is_finite
   use pynag_memory, only: reserve, copy
   use pynag_settings, only: settings_t
   use pynag_exchange, only: exchange_t, function_request_t, unset, request_functions, reply_ok
   use pynag_formulation, only: model_t
   use pynag_point, only: point_t, values_t, of_constraints, of_objective, assemble_values, assemble_gradient
   use pynag_differences, only: differences_t, begin_differences, plan_groups, place_probe, store_differences, &
                                surveys_intervals
   implicit none (type, external)
   private
   public :: evaluator_t, begin_evaluator, start_evaluation, start_probe, advance_evaluator, probe_ahead
   public :: want_values, want_both, want_derivatives, uses_differences, is_called
   public :: start_derivative_probe, all_usable

   integer, parameter :: want_values = 1, want_derivatives = 2, want_both = 3
   integer, parameter :: stage_idle = 0, stage_ask = 1, stage_read = 2, stage_ask_probe = 3, stage_read_probe = 4
   integer, parameter :: most_attempts = 6, most_surveys = 3
   !> A larger value or derivative counts as infinite, so that our sums of products cannot overflow.
   real(wp), parameter :: largest_value = 1.0e70_wp

   type :: evaluator_t
      logical :: busy = .false.  !< an evaluation is under way
      logical :: defined = .false.  !< how the last one ended
      type(differences_t) :: differences
      integer :: value_calls(2) = 0, derivative_calls(2) = 0  !< by function
      integer :: iterate_calls(2) = 0  !< value calls, without probes
      integer :: points = 0  !< requests that asked for a value
      integer :: supplied(2) = 0  !< derivatives that the first call set
      integer, private :: stage = stage_idle, want = want_values
      logical, private :: calls(2) = .false., probing = .false., first = .true., planned = .false.
      logical, private :: promised(2) = .false.  ! the derivative level says that none is missing
      logical, private :: share_probes = .false., refresh_values = .false.
      logical, private :: stays_central = .false.
      integer, private :: surveys = 0  ! central sweeps that the first point may still spend on its intervals
      integer, private :: group = 0, side = 0, attempt = 0
      type(values_t), private :: constant(2)  ! what stands for a promised derivative that is left unset
      type(point_t), private :: probes(2)
   end type evaluator_t
contains
   pure subroutine begin_evaluator(e, model, settings, like, exchange, failed)
      type(evaluator_t), intent(out) :: e
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(point_t), intent(in) :: like
      type(exchange_t), intent(inout) :: exchange
      logical, intent(inout) :: failed
      integer :: f
      call copy(exchange%x, like%x, failed)
      call copy(exchange%constraints%value, like%raw(of_constraints)%value, failed)
      call copy(exchange%constraints%derivative, like%raw(of_constraints)%derivative, failed)
      call copy(exchange%objective%value, like%raw(of_objective)%value, failed)
      call copy(exchange%objective%derivative, like%raw(of_objective)%derivative, failed)
      do f = of_constraints, of_objective
         call reserve(e%constant(f)%derivative, size(like%raw(f)%derivative), failed)
         call reserve(e%differences%of(f)%missing, size(like%raw(f)%derivative), failed)
      end do
      if (failed) return
      e%constant(of_constraints)%derivative(:) = model%jacobian%value(:size(model%jacobian_place))
      e%constant(of_objective)%derivative = unset
      e%promised = [settings%derivative_level >= 2, mod(settings%derivative_level, 2) == 1]
      e%share_probes = settings%group_differences
      e%refresh_values = model%by_manual
      if (surveys_intervals(model, settings)) e%surveys = most_surveys
      e%stays_central = settings%central_differences
      e%differences%central = e%stays_central .or. e%surveys > 0
   end subroutine begin_evaluator

   pure logical function is_called(model, f)
      type(model_t), intent(in) :: model
      integer, intent(in) :: f
      is_called = merge(model%nonlinear_rows > 0, model%objective_variables > 0, f == of_constraints)
   end function is_called

   pure logical function uses_differences(e)
      type(evaluator_t), intent(in) :: e
      uses_differences = e%differences%groups > 0
   end function uses_differences

   !> With want_derivatives the point already has its values.
   pure subroutine start_evaluation(e, model, want)
      type(evaluator_t), intent(inout) :: e
      type(model_t), intent(in) :: model
      integer, intent(in) :: want
      call start_probe(e, [is_called(model, of_constraints), is_called(model, of_objective)])
      e%probing = .false.
      e%want = want
   end subroutine start_evaluation

   !> The values of these functions only, at a point that is no iterate.
   pure subroutine start_probe(e, calls)
      type(evaluator_t), intent(inout) :: e
      logical, intent(in) :: calls(2)
      e%busy = .true.
      e%stage = stage_ask
      e%want = want_values
      e%calls = calls
      e%probing = .true.
   end subroutine start_probe

   !> Likewise their derivatives, none of which may be missing.
   pure subroutine start_derivative_probe(e, calls)
      type(evaluator_t), intent(inout) :: e
      logical, intent(in) :: calls(2)
      call start_probe(e, calls)
      e%want = want_derivatives
   end subroutine start_derivative_probe

   !> Runs until it has put a request in the exchange, or is no longer busy.
   pure subroutine advance_evaluator(e, model, settings, exchange, point, failed)
      type(evaluator_t), intent(inout) :: e
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(exchange_t), intent(inout) :: exchange
      type(point_t), intent(inout) :: point
      logical, intent(inout) :: failed
      logical :: values(2), derivatives(2)
      do while (e%busy .and. .not. failed)
         select case (e%stage)
         case (stage_ask)
            derivatives = e%calls .and. e%want /= want_values .and. (e%first .or. e%supplied > 0)
            values = e%calls .and. (e%want /= want_derivatives .or. (e%refresh_values .and. any(derivatives)))
            exchange%x(:) = point%x
            call ask(exchange, values, derivatives, e%probing)
            e%stage = stage_read
            if (any(values .or. derivatives)) return
         case (stage_read)
            call read_point(e, model, settings, exchange, point, failed)
         case (stage_ask_probe)
            call place_probe(e%differences, model, point%x, e%group, e%side, e%attempt, exchange%x)
            call ask(exchange, e%differences%needs(:, e%group), [.false., .false.], .true.)
            e%stage = stage_read_probe
            return
         case (stage_read_probe)
            call read_probe(e, model, exchange, point)
         end select
      end do
   end subroutine advance_evaluator

   pure subroutine ask(exchange, values, derivatives, probing)
      type(exchange_t), intent(inout) :: exchange
      logical, intent(in) :: values(2), derivatives(2), probing
      exchange%request = request_functions
      exchange%reply = reply_ok
      exchange%differencing = probing
      exchange%constraints%wants_value = values(of_constraints)
      exchange%constraints%wants_derivative = derivatives(of_constraints)
      exchange%objective%wants_value = values(of_objective)
      exchange%objective%wants_derivative = derivatives(of_objective)
      if (derivatives(of_constraints)) exchange%constraints%derivative = unset
      if (derivatives(of_objective)) exchange%objective%derivative = unset
   end subroutine ask

   pure logical function all_usable(values)
      real(wp), contiguous, intent(in) :: values(:)
      integer :: k
      all_usable = .false.
      do k = 1, size(values)
         if (.not. is_finite(values(k))) return
         if (abs(values(k)) > largest_value .and. values(k) /= unset) return
      end do
      all_usable = .true.
   end function all_usable

   !> Counts the calls that a request made, and says whether they all gave finite numbers.
   pure subroutine inspect_reply(e, exchange)
      type(evaluator_t), intent(inout) :: e
      type(exchange_t), intent(in) :: exchange
      e%defined = exchange%reply == reply_ok
      if (exchange%constraints%wants_value .or. exchange%objective%wants_value) e%points = e%points + 1
      call inspect_function(e, of_constraints, exchange%constraints, exchange%differencing)
      call inspect_function(e, of_objective, exchange%objective, exchange%differencing)
   end subroutine inspect_reply

   pure subroutine inspect_function(e, f, reply, probing)
      type(evaluator_t), intent(inout) :: e
      integer, intent(in) :: f
      type(function_request_t), intent(in) :: reply
      logical, intent(in) :: probing
      if (reply%wants_value) then
         e%value_calls(f) = e%value_calls(f) + 1
         if (.not. probing) e%iterate_calls(f) = e%iterate_calls(f) + 1
         if (e%defined) e%defined = all_usable(reply%value)
      end if
      if (reply%wants_derivative) then
         e%derivative_calls(f) = e%derivative_calls(f) + 1
         if (e%defined) e%defined = all_usable(reply%derivative)
      end if
   end subroutine inspect_function

   pure subroutine take_values(exchange, point)
      type(exchange_t), intent(in) :: exchange
      type(point_t), intent(inout) :: point
      if (exchange%constraints%wants_value) point%raw(of_constraints)%value(:) = exchange%constraints%value
      if (exchange%objective%wants_value) point%raw(of_objective)%value(:) = exchange%objective%value
   end subroutine take_values

   pure subroutine read_point(e, model, settings, exchange, point, failed)
      type(evaluator_t), intent(inout) :: e
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(exchange_t), intent(in) :: exchange
      type(point_t), intent(inout) :: point
      logical, intent(inout) :: failed
      integer :: k
      call inspect_reply(e, exchange)
      e%busy = .false.
      if (e%want /= want_derivatives) then
         point%has_values = e%defined
         point%has_derivatives = .false.
      end if
      if (.not. e%defined) return
      call take_values(exchange, point)
      if (.not. e%probing) call assemble_values(point, model)
      if (e%want == want_values) return
      call take_derivatives(e, of_constraints, exchange%constraints, point%raw(of_constraints)%derivative)
      call take_derivatives(e, of_objective, exchange%objective, point%raw(of_objective)%derivative)
      e%first = .false.
      if (.not. e%planned .and. (any(e%differences%of(1)%missing) .or. any(e%differences%of(2)%missing))) then
         if (.not. allocated(e%differences%first)) then
            call begin_differences(e%differences, model, settings, failed)
            do k = 1, 2
               call reserve(e%probes(k)%raw(1)%value, size(point%raw(1)%value), failed)
               call reserve(e%probes(k)%raw(2)%value, size(point%raw(2)%value), failed)
            end do
         end if
         if (.not. failed) call plan_groups(e%differences, model, e%share_probes, failed)
      else if (.not. e%planned) then
         e%differences%groups = 0
      end if
      e%planned = .true.
      e%group = 0
      call next_group(e, model, point)
   end subroutine read_point

   !> An unset derivative keeps its last value if the derivative level promises it, and is missing otherwise.
   pure subroutine take_derivatives(e, f, reply, derivative)
      type(evaluator_t), intent(inout) :: e
      integer, intent(in) :: f
      type(function_request_t), intent(in) :: reply
      real(wp), contiguous, intent(inout) :: derivative(:)
      logical :: missing
      integer :: k
      if (.not. e%calls(f)) return
      if (e%first) e%supplied(f) = count(reply%derivative /= unset)
      associate (constant => e%constant(f)%derivative)
         do k = 1, size(derivative)
            missing = .true.
            if (reply%wants_derivative) missing = reply%derivative(k) == unset
            if (.not. missing) constant(k) = reply%derivative(k)
            if (missing .and. e%promised(f)) missing = constant(k) == unset
            derivative(k) = merge(0.0_wp, constant(k), missing)
            if (missing .eqv. e%differences%of(f)%missing(k)) cycle
            e%differences%of(f)%missing(k) = missing
            e%planned = .false.
         end do
      end associate
   end subroutine take_derivatives

   pure subroutine next_group(e, model, point)
      type(evaluator_t), intent(inout) :: e
      type(model_t), intent(in) :: model
      type(point_t), intent(inout) :: point
      e%group = e%group + 1
      if (e%group > e%differences%groups .and. e%surveys > 1 .and. e%differences%coarse) then
         e%surveys = e%surveys - 1
         e%differences%coarse = .false.
         e%group = 1
      end if
      e%side = 1
      e%attempt = 0
      e%stage = stage_ask_probe
      e%busy = e%group <= e%differences%groups
      if (e%busy) return
      if (uses_differences(e)) e%defined = all_usable(point%raw(1)%derivative) .and. all_usable(point%raw(2)%derivative)
      point%has_derivatives = e%defined
      call assemble_gradient(point, model)
      if (e%surveys > 0) e%differences%central = e%stays_central
      e%surveys = 0
   end subroutine next_group

   pure subroutine read_probe(e, model, exchange, point)
      type(evaluator_t), intent(inout) :: e
      type(model_t), intent(in) :: model
      type(exchange_t), intent(in) :: exchange
      type(point_t), intent(inout) :: point
      call inspect_reply(e, exchange)
      e%stage = stage_ask_probe
      if (.not. e%defined) then
         e%attempt = e%attempt + 1
         e%side = 1
         e%busy = e%attempt < most_attempts
         return
      end if
      call take_values(exchange, e%probes(e%side))
      if (e%side == 1 .and. e%differences%central) then
         e%side = 2
      else
         call store_differences(e%differences, model, e%group, e%attempt, e%probes, point)
         call next_group(e, model, point)
      end if
   end subroutine read_probe

   !> While a probe of a sweep is pending: the one so many requests later, provided that all have values.
   pure subroutine probe_ahead(e, model, point, ahead, x, needs, exists)
      type(evaluator_t), intent(in) :: e
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      integer, intent(in) :: ahead
      real(wp), intent(inout) :: x(:)
      logical, intent(out) :: needs(2), exists
      integer :: sides, later, group
      sides = merge(2, 1, e%differences%central)
      later = e%side - 1 + ahead
      group = e%group + later/sides
      exists = e%busy .and. e%stage == stage_read_probe .and. group <= e%differences%groups
      needs = .false.
      if (.not. exists) return
      needs = e%differences%needs(:, group)
      call place_probe(e%differences, model, point%x, group, mod(later, sides) + 1, &
                       merge(e%attempt, 0, group == e%group), x)
   end subroutine probe_ahead
end module pynag_evaluator
