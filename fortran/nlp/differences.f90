!> Finite differences for the derivatives that the caller leaves unset. A sweep moves one group of variables at a
!> time, once for forward differences and twice for central ones, and never past a bound.
module pynag_differences
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: sparse_matrix_t, transpose_matrix
   use pynag_colouring, only: colour_rows
   use pynag_settings, only: settings_t
   use pynag_formulation, only: model_t
   use pynag_point, only: point_t, of_constraints, of_objective
   implicit none (type, external)
   private
   public :: differences_t, mask_t, begin_differences, plan_groups, place_probe, store_differences
   public :: offsets_within, parabola_slope, relative_interval, entry_range, entry_row

   type :: mask_t
      logical, allocatable :: missing(:)  !< for each derivative of one function
   end type mask_t

   type :: differences_t
      type(mask_t) :: of(2)
      logical :: central = .false.
      logical :: coarse = .false.  !< a central difference has shown that its own interval was far too long
      integer :: groups = 0
      integer, allocatable :: first(:), member(:)  !< group g is member(first(g):first(g+1) - 1)
      logical, allocatable :: needs(:, :)  !< by function and group
      real(wp), private :: forward_interval = 0, central_interval = 0, precision = 0
      logical, private :: adaptive = .false.  ! each central sweep fits the intervals to the curvature that it sees
      logical, private :: may_be_tiny = .false.  ! a variable below 1e-4 may have an interval in proportion to it
      real(wp), allocatable, private :: fit(:)  ! the factor on each variable's interval
   end type differences_t
contains
   !> The caller's relative interval, or the one that balances truncation against rounding for that order.
   pure real(wp) function relative_interval(given, precision, order)
      real(wp), intent(in) :: given, precision
      integer, intent(in) :: order
      relative_interval = given
      if (given <= 0) relative_interval = precision**(1.0_wp/(order + 1))
   end function relative_interval

   pure subroutine begin_differences(d, model, settings, surveyed, failed)
      type(differences_t), intent(inout) :: d
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      logical, intent(in) :: surveyed  !< the first point chooses an interval for each variable
      logical, intent(inout) :: failed
      integer :: n
      n = model%nonlinear_variables
      d%precision = settings%function_precision
      d%forward_interval = relative_interval(settings%forward_interval, d%precision, 1)
      d%central_interval = relative_interval(settings%central_interval, d%precision, 2)
      d%adaptive = settings%forward_interval <= 0 .and. settings%central_interval <= 0
      d%may_be_tiny = surveyed
      call reserve(d%first, n + 1, failed)
      call reserve(d%member, n, failed)
      call reserve(d%fit, n, failed)
      if (.not. failed) d%fit = 1
      if (.not. failed .and. d%adaptive) d%fit = min(1.0_wp, max(model%upper(:n) - model%lower(:n), 1.0e-4_wp))
   end subroutine begin_differences

   !> The derivatives of function f with respect to variable j.
   pure subroutine entry_range(model, f, j, first, last)
      type(model_t), intent(in) :: model
      integer, intent(in) :: f, j
      integer, intent(out) :: first, last
      first = 1
      last = 0
      if (f == of_constraints .and. j <= model%jacobian_variables) then
         first = model%jacobian%start(j)
         last = model%jacobian%start(j + 1) - 1
      else if (f == of_objective .and. j <= model%objective_variables) then
         last = j*max(model%residuals, 1)
         first = last - max(model%residuals, 1) + 1
      end if
   end subroutine entry_range

   !> The value of function f to which derivative k belongs.
   pure integer function entry_row(model, f, k)
      type(model_t), intent(in) :: model
      integer, intent(in) :: f, k
      if (f == of_constraints) then
         entry_row = model%jacobian%row(k)
      else
         entry_row = mod(k - 1, max(model%residuals, 1)) + 1
      end if
   end function entry_row

   pure logical function lacks(d, model, f, j)
      type(differences_t), intent(in) :: d
      type(model_t), intent(in) :: model
      integer, intent(in) :: f, j
      integer :: first, last
      call entry_range(model, f, j, first, last)
      lacks = any(d%of(f)%missing(first:last)) .and. model%lower(j) < model%upper(j)
   end function lacks

   !> A variable with a missing objective derivative moves alone. The others are coloured greedily, so that
   !> no two of a group share a row of the Jacobian (Curtis, Powell and Reid, 1974).
   pure subroutine plan_groups(d, model, share, failed)
      type(differences_t), intent(inout) :: d
      type(model_t), intent(in) :: model
      logical, intent(in) :: share
      logical, intent(inout) :: failed
      type(sparse_matrix_t) :: by_variables
      integer, allocatable :: group(:)
      logical, allocatable :: shares(:), every_row(:)
      integer :: j, status
      call reserve(group, model%nonlinear_variables, failed)
      call reserve(shares, model%jacobian_variables, failed)
      call reserve(every_row, model%nonlinear_rows, failed)
      if (failed) return
      d%groups = 0
      do j = 1, size(group)
         if (lacks(d, model, of_objective, j) .or. (.not. share .and. lacks(d, model, of_constraints, j))) then
            d%groups = d%groups + 1
            group(j) = d%groups
         else if (lacks(d, model, of_constraints, j)) then
            shares(j) = .true.
         end if
      end do
      every_row = .true.
      if (any(shares)) call transpose_matrix(model%jacobian, by_variables, failed)
      if (.not. failed) call colour_rows(by_variables, shares, every_row, group(:size(shares)), d%groups, failed)
      if (allocated(d%needs)) deallocate (d%needs)
      allocate (d%needs(2, d%groups), source=.false., stat=status)
      if (status /= 0) failed = .true.
      if (.not. failed) call list_members(d, model, group)
   end subroutine plan_groups

   pure subroutine list_members(d, model, group)
      type(differences_t), intent(inout) :: d
      type(model_t), intent(in) :: model
      integer, intent(in) :: group(:)
      integer :: j, g, f
      d%first = 0
      do j = 1, size(group)
         if (group(j) /= 0) d%first(group(j)) = d%first(group(j)) + 1
      end do
      d%first(1) = d%first(1) + 1
      do g = 2, d%groups + 1
         d%first(g) = d%first(g) + d%first(g - 1)
      end do
      do j = size(group), 1, -1
         g = group(j)
         if (g == 0) cycle
         d%first(g) = d%first(g) - 1
         d%member(d%first(g)) = j
         do f = of_constraints, of_objective
            if (lacks(d, model, f, j)) d%needs(f, g) = .true.
         end do
      end do
   end subroutine list_members

   !> Where to move a variable that has so much room below and above: by h and -h or, near a bound or if one_sided,
   !> by h and 2h in the direction with room. h may be negative. For forward differences only the first is used.
   pure function offsets_within(h, below, above, central, one_sided) result(offset)
      real(wp), intent(in) :: h, below, above
      logical, intent(in) :: central, one_sided
      real(wp) :: offset(2), reach
      if (central .and. .not. one_sided .and. min(below, above) >= abs(h)) then
         offset = [h, -h]
         return
      end if
      reach = merge(2, 1, central)
      offset(1) = h
      if (merge(above, below, h > 0) < reach*abs(h)) then
         offset(1) = merge(1, -1, above >= below)*min(abs(h), max(below, above)/reach)
      end if
      offset(2) = reach*offset(1)
   end function offsets_within

   !> The two values that variable j takes. Later attempts, after a probe had no value, keep to one side and then
   !> to the other, and then shrink.
   pure function probe_values(d, model, x, j, attempt) result(moved)
      type(differences_t), intent(in) :: d
      type(model_t), intent(in) :: model
      real(wp), intent(in) :: x
      integer, intent(in) :: j, attempt
      real(wp) :: moved(2), h
      h = merge(d%central_interval, d%forward_interval, d%central)*d%fit(j)*(1 + abs(x))
      h = h*merge(-1, 1, mod(attempt, 2) == 1)*0.01_wp**(attempt/3)
      moved = x + offsets_within(h, x - model%lower(j), model%upper(j) - x, d%central, attempt > 0)
      moved = min(max(moved, model%lower(j)), model%upper(j))
   end function probe_values

   !> Moves the variables of group g in probe, which otherwise equals x.
   pure subroutine place_probe(d, model, x, g, side, attempt, probe)
      type(differences_t), intent(in) :: d
      type(model_t), intent(in) :: model
      real(wp), intent(in) :: x(:)
      integer, intent(in) :: g, side, attempt
      real(wp), intent(inout) :: probe(:)
      real(wp) :: moved(2)
      integer :: k
      probe = x
      do k = d%first(g), d%first(g + 1) - 1
         moved = probe_values(d, model, x(d%member(k)), d%member(k), attempt)
         probe(d%member(k)) = moved(side)
      end do
   end subroutine place_probe

   !> The slope at 0 of the parabola through (0, 0), (offset(1), rise(1)) and (offset(2), rise(2)).
   pure real(wp) function parabola_slope(offset, rise) result(slope)
      real(wp), intent(in) :: offset(2), rise(2)
      slope = 0
      if (offset(1) == 0) return
      slope = rise(1)/offset(1)
      if (offset(2) == 0 .or. offset(2) == offset(1)) return
      slope = (slope*offset(2) - rise(2)/offset(2)*offset(1))/(offset(2) - offset(1))
   end function parabola_slope

   !> Fills the missing derivatives of group g from the values at its probes.
   pure subroutine store_differences(d, model, g, attempt, probes, point)
      type(differences_t), intent(inout) :: d
      type(model_t), intent(in) :: model
      integer, intent(in) :: g, attempt
      type(point_t), intent(in) :: probes(2)
      type(point_t), intent(inout) :: point
      real(wp) :: offset(2), rise(2), bend
      integer :: member, j, f, k, i, first, last
      do member = d%first(g), d%first(g + 1) - 1
         j = d%member(member)
         offset = probe_values(d, model, point%x(j), j, attempt) - point%x(j)
         if (.not. d%central) offset(2) = 0
         bend = 0
         do f = of_constraints, of_objective
            call entry_range(model, f, j, first, last)
            do k = first, last
               if (.not. d%of(f)%missing(k)) cycle
               i = entry_row(model, f, k)
               associate (value => point%raw(f)%value(i), slope => point%raw(f)%derivative(k))
                  rise = [probes(1)%raw(f)%value(i), probes(2)%raw(f)%value(i)] - value
                  slope = parabola_slope(offset, rise)
                  bend = max(bend, abs(rise(1) - slope*offset(1))/(1 + abs(value) + abs(slope*point%x(j))))
               end associate
            end do
         end do
         if (d%central .and. d%adaptive .and. offset(1) /= 0) call fit_interval(d, j, point%x(j), offset(1), bend)
      end do
   end subroutine store_differences

   !> bend = |f''| h^2 / 2 over the size of f. The best forward interval is 2 sqrt(precision size / |f''|)
   !> (Gill, Murray and Wright, 1981); the central one keeps its proportion to that.
   pure subroutine fit_interval(d, j, x, h, bend)
      type(differences_t), intent(inout) :: d
      integer, intent(in) :: j
      real(wp), intent(in) :: x, h, bend
      real(wp) :: best, least, fit
      best = abs(h)*sqrt(2*d%precision/max(bend, 100*d%precision))
      least = 1.0e-4_wp
      if (d%may_be_tiny .and. x /= 0) least = min(least, max(abs(x), 1.0e-10_wp))
      fit = min(max(best/(d%forward_interval*(1 + abs(x))), least), 1.0_wp)
      if (fit < 0.01_wp*d%fit(j)) d%coarse = .true.
      d%fit(j) = fit
   end subroutine fit_interval
end module pynag_differences
