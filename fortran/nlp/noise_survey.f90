!> Measures the noise at a point, from values along a short line within the bounds. A rounded function is flat at first,
!> so each value is read on the shortest line along which it changes. On a longer one, waves would pass for noise.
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
      real(wp), private :: plateau = 0  ! the longest spacing that a value needed in order to change
      real(wp), private :: longer_spacing = 0  ! of the next line, for the values that wait
      logical, allocatable, private :: reading(:), waiting(:)  ! by value: it is read on this line, or was flat on it
      logical, allocatable, private :: was_flat(:)  ! at its last step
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
      integer :: j, rows
      rows = model%nonlinear_rows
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
         call reserve(survey%reading, size(rounding), failed)
         call reserve(survey%waiting, size(rounding), failed)
         call reserve(survey%was_flat, size(rounding), failed)
         if (failed) return
         survey%spacing = first_spacing
         survey%plateau = 0
         survey%reading(:rows) = is_called(model, of_constraints)
         survey%reading(rows + 1:) = is_called(model, of_objective)
         survey%tables = 1
         call enter(survey, model, point)
      else if (e%defined) then
         call enter(survey, model, e%trial)
         if (survey%taken == table_points) call read_table(survey, rounding, screens, e%noise)
         if (any(survey%waiting) .and. (survey%taken == table_points .or. .not. any(survey%reading))) then
            survey%reading(:) = survey%waiting
            survey%waiting(:) = .false.
            survey%spacing = survey%longer_spacing
            survey%tables = 1
            survey%taken = 1
         end if
      else
         survey%taken = table_points
      end if
      if (survey%taken < table_points) then
         call place_probe(model, point%x, survey%spacing, survey%taken, table_points - 1, e%trial%x)
         call start_probe(e, [any(survey%reading(:rows)), any(survey%reading(rows + 1:))])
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

   !> A value waits for a longer line if one of the table's first two steps leaves it as it was.
   pure subroutine enter(survey, model, point)
      type(noise_survey_t), intent(inout) :: survey
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      integer :: i
      survey%taken = survey%taken + 1
      associate (k => survey%taken, rows => model%nonlinear_rows, table => survey%table)
         table(k, :rows) = point%raw(of_constraints)%value
         table(k, rows + 1:) = point%raw(of_objective)%value
         if (k < 2 .or. k > 3) return
         do i = 1, size(survey%reading)
            if (.not. survey%reading(i)) cycle
            if (table(k, i) /= table(k - 1, i)) then
               if (survey%was_flat(i)) survey%plateau = survey%spacing
               survey%was_flat(i) = .false.
            else
               survey%was_flat(i) = .true.
               if (survey%spacing*growth > widest_spacing) cycle
               survey%reading(i) = .false.
               survey%waiting(i) = .true.
               survey%longer_spacing = survey%spacing*growth
            end if
         end do
      end associate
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

   !> A row's noise excuses its violations, so a jump in the model must not count. Noise would disturb most steps, or be
   !> small beside their slopes.
   pure logical function is_cliff(values, level, spacing)
      real(wp), intent(in) :: values(table_points), level, spacing
      real(wp), parameter :: greatest_share = 0.1_wp  ! of the change as x moves by its own size
      is_cliff = 2*count(greatest_share*abs(values(2:) - values(:table_points - 1)) < level*spacing) > table_points
   end function is_cliff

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
               if (.not. survey%reading(k)) cycle
               associate (values => survey%table(:, k), it => noise%of(f))
                  call estimate_level(values, level, erratic)
                  if (level <= max(rounding(k), 2*it%precision(i)*maxval(abs(values)))) level = 0
                  if (f == of_constraints .and. is_cliff(values, level, survey%spacing)) level = 0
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
