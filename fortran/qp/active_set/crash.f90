!> A first basis that is triangular but for small entries.
module pynag_crash
   use pynag_kinds, only: wp, is_bound
   use pynag_memory, only: reserve
   use pynag_qp_settings, only: basic
   use pynag_journal, only: crash_record_t
   use pynag_working_set, only: working_set_t, make_nonbasic, resting
   use pynag_basis, only: list_basics
   implicit none (type, external)
   private
   public :: crash, all_rows, equality_rows, inequality_rows, ignored, eligible, preferred

   integer, parameter :: all_rows = 0, equality_rows = 1, inequality_rows = 2
   integer, parameter :: ignored = 0, eligible = 1, preferred = 2  !< what the caller says of each variable
   integer, parameter :: pass_free = 1, pass_preferred = 2, pass_unit = 3, pass_double = 4, pass_triangle = 5
contains
   !> Replaces basic slacks of rows first to last, of the given kind, by columns of A. A column may pivot on a row
   !> in which no basic column has a large entry, which keeps the basis triangular. The slacks hold the rows' values.
   subroutine crash(w, first, last, kind, standing)
      type(working_set_t), intent(inout) :: w
      integer, intent(in) :: first, last, kind, standing(:)
      type(crash_record_t) :: record
      logical, allocatable :: available(:)
      integer :: i, j, pass, taken(pass_triangle), wanted
      call reserve(available, w%m, w%failed)
      if (w%failed) return
      wanted = 0
      do i = first, last
         j = w%n + i
         if (kind /= all_rows .and. (kind == equality_rows .neqv. w%low(j) == w%high(j))) cycle
         available(i) = w%state(j) == basic .and. is_tight(w, j)
         if (available(i)) wanted = wanted + 1
         if (.not. available(i)) record%slacks = record%slacks + 1
      end do
      if (wanted + record%slacks == 0) return
      do j = 1, w%n
         if (w%state(j) == basic) call close_rows(w, j, available)
      end do
      taken = 0
      do pass = pass_free, pass_triangle
         do j = 1, w%n
            if (w%state(j) == basic .or. standing(j) == ignored .or. w%low(j) == w%high(j)) cycle
            if (.not. belongs_to_pass(w, j, standing(j), pass)) cycle
            i = pivot_row(w, j, available)
            if (i == 0) cycle
            w%state(j) = basic
            call make_nonbasic(w, w%n + i)
            if (w%state(w%n + i) == resting) call move_to_nearer_bound(w, w%n + i)
            call close_rows(w, j, available)
            taken(pass) = taken(pass) + 1
         end do
      end do
      call list_basics(w)
      if (.not. w%settings%record_statistics) return
      record = crash_record_t(record%slacks, taken(pass_free), taken(pass_preferred), taken(pass_unit), &
                              taken(pass_double), taken(pass_triangle), wanted - sum(taken))
      call w%journal%append(record, w%failed)
   end subroutine crash

   !> Whether a slack should leave the basis: it is fixed or, from Crash Option 2 on, all but on a bound.
   pure logical function is_tight(w, j)
      type(working_set_t), intent(in) :: w
      integer, intent(in) :: j
      is_tight = w%low(j) == w%high(j)
      if (w%settings%crash_option >= 2 .and. w%nonlinear_variables > 0) then
         is_tight = is_tight .or. min(abs(w%x(j) - w%low(j)), abs(w%x(j) - w%high(j))) <= w%tolerance
      end if
   end function is_tight

   pure subroutine move_to_nearer_bound(w, j)
      type(working_set_t), intent(inout) :: w
      integer, intent(in) :: j
      w%x(j) = merge(w%low(j), w%high(j), w%x(j) - w%low(j) <= w%high(j) - w%x(j))
      call make_nonbasic(w, j)
   end subroutine move_to_nearer_bound

   pure logical function belongs_to_pass(w, j, standing, pass) result(belongs)
      type(working_set_t), intent(in) :: w
      integer, intent(in) :: j, standing, pass
      select case (pass)
      case (pass_free)
         belongs = .not. (is_bound(w%low(j)) .or. is_bound(w%high(j)))
      case (pass_preferred)
         belongs = standing == preferred
      case (pass_unit, pass_double)
         belongs = w%matrix%start(j + 1) - w%matrix%start(j) == pass - pass_unit + 1
      case default
         belongs = .true.
      end select
   end function belongs_to_pass

   pure real(wp) function small_entry(w, j)
      type(working_set_t), intent(in) :: w
      integer, intent(in) :: j
      associate (values => w%matrix%value(w%matrix%start(j):w%matrix%start(j + 1) - 1))
         small_entry = w%settings%crash_tolerance*max(0.0_wp, maxval(abs(values)))
      end associate
   end function small_entry

   !> The available row with the largest entry of column j that is not small, or 0.
   pure integer function pivot_row(w, j, available) result(best)
      type(working_set_t), intent(in) :: w
      integer, intent(in) :: j
      logical, intent(in) :: available(:)
      real(wp), parameter :: least_pivot = 1.0e-4_wp
      real(wp) :: pivot
      integer :: k
      best = 0
      pivot = max(small_entry(w, j), least_pivot)
      do k = w%matrix%start(j), w%matrix%start(j + 1) - 1
         if (.not. available(w%matrix%row(k)) .or. abs(w%matrix%value(k)) <= pivot) cycle
         best = w%matrix%row(k)
         pivot = abs(w%matrix%value(k))
      end do
   end function pivot_row

   pure subroutine close_rows(w, j, available)
      type(working_set_t), intent(in) :: w
      integer, intent(in) :: j
      logical, intent(inout) :: available(:)
      real(wp) :: small
      integer :: k
      small = small_entry(w, j)
      do k = w%matrix%start(j), w%matrix%start(j + 1) - 1
         if (abs(w%matrix%value(k)) > small) available(w%matrix%row(k)) = .false.
      end do
   end subroutine close_rows
end module pynag_crash
