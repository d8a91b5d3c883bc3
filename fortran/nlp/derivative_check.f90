!> Compares the supplied derivatives with differences: along one direction, and column by column if asked.
!> Two probes on each line give both an estimate and its uncertainty, so that curvature is not taken for an error.
module pynag_derivative_check
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_journal, only: journal_t
   use pynag_records, only: check_record_t, missing_record_t
   use pynag_settings, only: settings_t
   use pynag_status, only: status_running, status_wrong_gradient, status_wrong_jacobian
   use pynag_problem, only: wrong_derivative_t
   use pynag_formulation, only: model_t, difference_size
   use pynag_point, only: point_t, of_constraints, of_objective, entry_range, entry_row
   use pynag_differences, only: offsets_within, parabola_slope, relative_interval
   use pynag_evaluator, only: evaluator_t, start_probe, is_called
   implicit none (type, external)
   private
   public :: derivative_check_t, advance_check

   type :: derivative_check_t
      integer :: verdict = status_running
      type(wrong_derivative_t) :: worst
      logical, private :: done = .false.
      real(wp), private :: worst_error = 0
      integer, private :: f = of_constraints
      integer, private :: column = -1  ! 0 for the direction
      integer, private :: side = 0  ! probes that have been asked for on this line
      real(wp), private :: offset(2) = 0
      real(wp), allocatable, private :: direction(:), rise(:, :), supplied(:), largest_term(:)
      logical, allocatable, private :: listed(:), skipped(:)
   end type derivative_check_t
contains
   !> Runs until it is done, or has started the evaluator on a probe.
   subroutine advance_check(c, model, settings, e, point, journal, failed)
      type(derivative_check_t), intent(inout) :: c
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(evaluator_t), intent(inout) :: e
      type(point_t), intent(in) :: point
      type(journal_t), intent(inout) :: journal
      logical, intent(inout) :: failed
      if (c%done) return
      if (c%side == 0 .and. settings%record_checks) then
         call journal%append(missing_record_t(size(point%raw(of_objective)%derivative), e%supplied(of_objective), &
                                              size(point%raw(of_constraints)%derivative), e%supplied(of_constraints)), &
                             failed)
      end if
      c%done = settings%verify_level < 0
      if (c%done) return
      if (c%side > 0 .and. e%defined) then
         c%rise(:, c%side) = e%trial%raw(c%f)%value - point%raw(c%f)%value
         if (c%side == 2) call judge_line(c, model, settings, e, point, journal, failed)
      end if
      if (c%side /= 1 .or. .not. e%defined) then
         call next_line(c, model, settings, e, point, failed)
         c%side = 0
      end if
      if (c%done .or. failed) return
      c%side = c%side + 1
      e%trial%x = min(max(point%x + c%offset(c%side)*c%direction, model%lower(:model%n)), model%upper(:model%n))
      call start_probe(e, [c%f == of_constraints, c%f == of_objective])
   end subroutine advance_check

   pure subroutine next_line(c, model, settings, e, point, failed)
      type(derivative_check_t), intent(inout) :: c
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(evaluator_t), intent(in) :: e
      type(point_t), intent(in) :: point
      logical, intent(inout) :: failed
      integer :: first, last, values
      do while (.not. failed)
         if (c%column < 0) then
            values = size(point%raw(c%f)%value)
            call reserve(c%direction, model%n, failed)
            call reserve(c%rise, values, 2, failed)
            call reserve(c%supplied, values, failed)
            call reserve(c%largest_term, values, failed)
            call reserve(c%listed, values, failed)
            call reserve(c%skipped, values, failed)
            if (failed) return
         end if
         call column_range(c%f, model, settings, first, last)
         c%column = merge(first, c%column + 1, c%column == 0)
         if (c%column > last .or. .not. is_called(model, c%f)) then
            c%done = c%f == of_objective .or. c%verdict /= status_running
            if (c%done) return
            c%f = of_objective
            c%column = -1
         else
            call choose_line(c, model, settings, e, point)
            if (any(c%direction /= 0)) return
         end if
      end do
   end subroutine next_line

   !> The columns of function f that are checked one by one.
   pure subroutine column_range(f, model, settings, first, last)
      integer, intent(in) :: f
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      integer, intent(out) :: first, last
      first = 1
      last = 0
      if (f == of_constraints .and. settings%verify_level >= 2) then
         first = max(1, settings%first_constraint_check)
         last = min(model%jacobian_variables, settings%last_constraint_check)
      else if (f == of_objective .and. mod(settings%verify_level, 2) == 1) then
         first = max(1, settings%first_objective_check)
         last = min(model%objective_variables, settings%last_objective_check)
      end if
   end subroutine column_range

   !> The direction moves each variable whose derivatives are all supplied, by amounts in no simple proportion.
   !> If single columns are checked too, it keeps to their range.
   pure subroutine choose_line(c, model, settings, e, point)
      type(derivative_check_t), intent(inout) :: c
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(evaluator_t), intent(in) :: e
      type(point_t), intent(in) :: point
      real(wp), parameter :: golden = 0.6180339887498949_wp
      real(wp) :: interval, offset(2), h
      integer :: j, first, last, from, to
      interval = relative_interval(settings%forward_interval, settings%function_precision, 1)
      call column_range(c%f, model, settings, from, to)
      if (to == 0) to = merge(model%jacobian_variables, model%objective_variables, c%f == of_constraints)
      c%direction = 0
      c%offset = [1, 2]
      do j = merge(from, c%column, c%column == 0), merge(to, c%column, c%column == 0)
         call entry_range(model, c%f, j, first, last)
         h = interval*difference_size(model, j, point%x(j), 1.0_wp, 1)
         associate (missing => e%differences%of(c%f)%missing(first:last))
            if (c%column == 0) h = h*(1 + mod(j*golden, 1.0_wp))/2*merge(1, -1, mod(j, 2) == 1)
            if (any(missing) .and. (c%column == 0 .or. all(missing))) cycle
         end associate
         offset = offsets_within(h, point%x(j) - model%lower(j), model%upper(j) - point%x(j), .true., .true.)
         c%direction(j) = (point%x(j) + offset(1)) - point%x(j)
      end do
      h = maxval(abs(c%direction))
      if (h == 0) return
      if (c%column > 0) h = c%direction(c%column)
      c%direction = c%direction/h
      c%offset = h*c%offset
   end subroutine choose_line

   subroutine judge_line(c, model, settings, e, point, journal, failed)
      type(derivative_check_t), intent(inout) :: c
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(evaluator_t), intent(in) :: e
      type(point_t), intent(in) :: point
      type(journal_t), intent(inout) :: journal
      logical, intent(inout) :: failed
      type(check_record_t) :: record, worst_row
      integer :: i
      call sum_supplied(c, model, e, point)
      worst_row%error = -1
      do i = 1, size(c%supplied)
         if (c%skipped(i)) cycle
         call judge_value(c, i, settings%function_precision, model, point, record)
         if (record%error > worst_row%error) worst_row = record
         if (c%column == 0 .or. .not. settings%record_checks) cycle
         if (c%listed(i) .or. .not. record%acceptable) call journal%append(record, failed)
      end do
      if (c%column == 0 .and. settings%record_checks) call journal%append(worst_row, failed)
   end subroutine judge_line

   pure subroutine sum_supplied(c, model, e, point)
      type(derivative_check_t), intent(inout) :: c
      type(model_t), intent(in) :: model
      type(evaluator_t), intent(in) :: e
      type(point_t), intent(in) :: point
      integer :: i, j, k, first, last
      c%supplied = 0
      c%largest_term = 0
      c%listed = .false.
      c%skipped = .false.
      do j = 1, model%n
         if (c%direction(j) == 0) cycle
         call entry_range(model, c%f, j, first, last)
         do k = first, last
            i = entry_row(model, c%f, k)
            c%supplied(i) = c%supplied(i) + point%raw(c%f)%derivative(k)*c%direction(j)
            c%largest_term(i) = max(c%largest_term(i), abs(point%raw(c%f)%derivative(k)*c%direction(j)))
            c%listed(i) = .true.
            c%skipped(i) = e%differences%of(c%f)%missing(k)
         end do
      end do
   end subroutine sum_supplied

   !> A derivative is unacceptable if it differs from the estimate by more than the estimate's own uncertainty
   !> explains. It ends the solve only if it is far off; a single column's error takes precedence in the report.
   pure subroutine judge_value(c, i, precision, model, point, record)
      type(derivative_check_t), intent(inout) :: c
      integer, intent(in) :: i
      real(wp), intent(in) :: precision
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      type(check_record_t), intent(out) :: record
      real(wp) :: chord, bend, doubt, gap, magnitude, rank
      logical :: steeper
      record%of_objective = c%f == of_objective
      record%row = i
      record%column = c%column
      if (c%column > 0) record%x = point%x(c%column)
      record%interval = c%offset(1)
      record%supplied = c%supplied(i)
      record%estimate = parabola_slope(c%offset, c%rise(i, :))
      gap = abs(record%supplied - record%estimate)
      record%error = gap/(1 + abs(record%supplied))
      chord = c%rise(i, 1)/c%offset(1)
      bend = chord - c%rise(i, 2)/c%offset(2)
      doubt = abs(bend) + 4*precision*(1 + abs(point%raw(c%f)%value(i)))/abs(c%offset(1))
      magnitude = max(abs(record%supplied), abs(record%estimate), c%largest_term(i))
      record%acceptable = gap <= 1.0e-4_wp*magnitude + 1.0e-6_wp + 4*doubt
      steeper = record%supplied > chord
      if (c%column > 0) then
         record%x = record%x*model%unit(c%column)
         record%interval = record%interval*model%unit(c%column)
         record%supplied = record%supplied/model%unit(c%column)
         record%estimate = record%estimate/model%unit(c%column)
      end if
      if (gap <= merge(0.1_wp, 0.01_wp, c%column == 0)*magnitude + 1.0e-4_wp + 10*doubt) return
      ! Beside a singularity, as of sqrt(x) or x log x, the chords still change fast as they shorten, and the
      ! derivative can lie any distance further on.
      if (abs(bend) > 0.01_wp*(1 + abs(chord)) .and. (bend > 0 .eqv. steeper)) return
      c%verdict = merge(status_wrong_gradient, status_wrong_jacobian, c%f == of_objective)
      rank = gap/(1 + magnitude) + merge(10, 0, c%column > 0)
      if (rank <= c%worst_error) return
      c%worst_error = rank
      c%worst = wrong_derivative_t(i, c%column, record%supplied, record%estimate)
   end subroutine judge_value
end module pynag_derivative_check
