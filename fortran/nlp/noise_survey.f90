!> Measures the noise at a point, from values along a short line within the bounds. A rounded function is flat at first,
!> so each is read on the shortest line along which it changes. On a longer one, smooth wiggles would pass for noise.
module pynag_noise_survey
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_formulation, only: model_t, scatter
   use pynag_point, only: point_t, of_constraints, of_objective
   use pynag_noise, only: noise_t, estimate_level, table_points
   use pynag_differences, only: beware_of_plateaus
   use pynag_evaluator, only: evaluator_t, start_probe, is_called, uses_differences
   implicit none (type, external)
   private
   public :: noise_survey_t

   !> Relative to x. The first moves a single-precision x by several of its last digits.
   real(wp), parameter :: first_spacing = 1.0e-6_wp, growth = 30, widest_spacing = 0.03_wp
   !> Noisy values can look smooth by chance. Where that is suspected, other spacings get a turn: longer
   !> ones if the values are rounded, and else shorter ones, along which a smooth function is smoother.
   real(wp), parameter :: another_spacing = 2.3_wp
   integer, parameter :: most_tables = 3
   real(wp), parameter :: notable = 4  ! a factor on the noise that calls for a new look at the iterate

   type :: noise_survey_t
      logical :: news = .false.  !< the last survey changed what we took the noise to be
      logical :: screened = .false.
      integer, private :: taken = 0  ! points of the table; -1 while it screens
      integer, private :: tables = 0
      real(wp), private :: spacing = 0
      real(wp), private :: plateau = 0  ! the least spacing that changed a function which was flat at first
      logical, private :: reading(2) = .false.  ! the functions on the present line
      logical, private :: flat(2) = .false.  ! on the last line that had them
      real(wp), private :: longer_spacing = 0  ! for a flat function that waits while the other is read
      real(wp), allocatable, private :: table(:, :)  ! by point, and the values of both functions
   contains
      procedure, non_overridable :: advance
   end type noise_survey_t
contains
   !> To be called again while the evaluator is busy. rounding is the error that is assumed anyway in each value.
   !> If it screens, one long move of the variables that no difference has noticed comes first. Should even that leave
   !> the objective as it is, they do not matter, and that is all.
   pure subroutine advance(survey, model, point, rounding, screens, e, failed)
      class(noise_survey_t), intent(inout) :: survey
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      real(wp), intent(in) :: rounding(:)
      logical, intent(in) :: screens
      type(evaluator_t), intent(inout) :: e
      logical, intent(inout) :: failed
      integer :: j
      if (survey%taken <= 0) survey%news = .false.
      if (screens .and. .not. survey%screened) then
         survey%screened = .true.
         survey%taken = -1
         call place_probe(model, point%x, widest_spacing, 1, 1, e%trial%x)
         do j = 1, model%nonlinear_variables
            if (.not. e%differences%unmoved(j)) e%trial%x(j) = point%x(j)
         end do
         call start_probe(e, [.false., .true.])
         return
      else if (survey%taken < 0) then
         survey%taken = 0
         if (e%defined .and. all(e%trial%raw(of_objective)%value == point%raw(of_objective)%value)) return
      end if
      if (survey%taken == 0) then
         call reserve(survey%table, table_points, size(rounding), failed)
         if (failed) return
         survey%spacing = first_spacing
         survey%plateau = 0
         survey%reading = [is_called(model, of_constraints), is_called(model, of_objective)]
         survey%flat = .false.
         survey%longer_spacing = 0
         survey%tables = 1
         call enter(survey, model, point)
      else if (e%defined) then
         call enter(survey, model, e%trial)
         if (survey%taken == table_points) call read_table(survey, rounding, screens, e%noise)
         if (survey%taken == table_points .and. survey%longer_spacing > 0) then
            survey%reading = .not. survey%reading
            survey%spacing = survey%longer_spacing
            survey%longer_spacing = 0
            survey%tables = 1
            survey%taken = 1
         end if
      else
         survey%taken = table_points
      end if
      if (survey%taken < table_points) then
         call place_probe(model, point%x, survey%spacing, survey%taken, table_points - 1, e%trial%x)
         call start_probe(e, survey%reading)
         return
      end if
      survey%taken = 0
      if (.not. uses_differences(e)) return
      if (.not. e%differences%wary) then
         survey%news = survey%news .or. .not. e%differences%central .or. survey%plateau > 0 .or. &
                       any(e%differences%unmoved)
      end if
      call beware_of_plateaus(e%differences, survey%plateau)
   end subroutine advance

   !> A function needs a longer line if one of the table's first two steps leaves it as it was.
   pure subroutine enter(survey, model, point)
      type(noise_survey_t), intent(inout) :: survey
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      logical :: flat(2)
      survey%taken = survey%taken + 1
      associate (k => survey%taken, rows => model%nonlinear_rows, table => survey%table)
         table(k, :rows) = point%raw(of_constraints)%value
         table(k, rows + 1:) = point%raw(of_objective)%value
         if (k < 2 .or. k > 3) return
         flat(of_constraints) = all(table(k, :rows) == table(k - 1, :rows))
         flat(of_objective) = all(table(k, rows + 1:) == table(k - 1, rows + 1:))
      end associate
      flat = flat .and. survey%reading
      if (any(survey%reading .and. survey%flat .and. .not. flat)) survey%plateau = survey%spacing
      where (survey%reading) survey%flat = flat
      if (.not. any(flat) .or. survey%spacing*growth > widest_spacing) return
      if (all(flat .eqv. survey%reading)) then
         survey%spacing = survey%spacing*growth
         survey%taken = 1
      else
         survey%reading = .not. flat
         survey%longer_spacing = survey%spacing*growth
      end if
   end subroutine enter

   !> Each variable heads for the side where the whole line has room, by a step that is exact in its precision.
   pure subroutine place_probe(model, x, spacing, steps, most_steps, probe)
      type(model_t), intent(in) :: model
      real(wp), intent(in) :: x(:), spacing
      integer, intent(in) :: steps, most_steps
      real(wp), intent(out) :: probe(:)
      real(wp) :: step, above, below
      integer :: j
      probe = x
      do j = 1, model%nonlinear_variables
         step = spacing*scatter(j, 4)*sqrt((1 + abs(x(j)))*(1 + abs(x(j) - model%origin(j))))
         above = model%upper(j) - x(j)
         below = x(j) - model%lower(j)
         if (most_steps*abs(step) > merge(above, below, step > 0)) then
            step = merge(1, -1, above > below)*min(abs(step), max(above, below)/most_steps)
         end if
         probe(j) = min(max(x(j) + steps*((x(j) + step) - x(j)), model%lower(j)), model%upper(j))
      end do
   end subroutine place_probe

   !> A level counts only if it is more than the precision explains, at the point or anywhere on the line.
   pure subroutine read_table(survey, rounding, expected, noise)
      type(noise_survey_t), intent(inout) :: survey
      real(wp), intent(in) :: rounding(:)
      logical, intent(in) :: expected
      type(noise_t), intent(inout) :: noise
      real(wp) :: level, found, before
      logical :: erratic, unclear
      integer :: pass, f, i, k
      if (.not. noise%sought) return
      unclear = expected .or. noise%measured .or. survey%plateau > 0
      do pass = 1, 2  ! the first only looks whether there is any
         found = 0
         k = 0
         do f = of_constraints, of_objective
            do i = 1, size(noise%of(f)%level)
               k = k + 1
               if (.not. survey%reading(f)) cycle
               associate (values => survey%table(:, k), it => noise%of(f))
                  call estimate_level(values, level, erratic)
                  if (level <= max(rounding(k), 2*it%precision(i)*maxval(abs(values)))) level = 0
                  unclear = unclear .or. level > 0
                  if (.not. erratic) level = 0
                  if (level > 0) found = max(found, level/max(maxval(abs(values)), &
                                                              abs(values(table_points) - values(1))/survey%spacing))
                  if (pass == 1) cycle
                  before = it%level(i) + rounding(k)
                  if (level > notable*before .or. notable*(level + rounding(k)) < before) survey%news = .true.
                  it%level(i) = level
               end associate
            end do
         end do
         if (found > 0 .or. survey%tables >= most_tables .or. .not. unclear) cycle
         survey%tables = survey%tables + 1
         survey%spacing = survey%spacing*merge(another_spacing, 1/another_spacing, survey%plateau > 0)
         survey%taken = 1
         return
      end do
      noise%measured = any(noise%of(of_constraints)%level > 0) .or. any(noise%of(of_objective)%level > 0)
      noise%found = max(noise%found, found)
   end subroutine read_table
end module pynag_noise_survey
