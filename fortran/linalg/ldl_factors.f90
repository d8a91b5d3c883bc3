!> How the factors L and D are stored, and the sweeps through them. The columns of L from a small front are sparse, with
!> an index for each entry. Those from a large one form panels: dense blocks with one list of rows, for the BLAS.
module pynag_ldl_factors
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   use pynag_lapack, only: dgemv, dgemm, dtrsm
   implicit none (type, external)
   private
   public :: ldl_factors_t, clear_factors, store_panel, factor_entries, sweep_forward, sweep_many, sweep_backward

   real(wp), parameter :: tiny_entry = 1.0e-100_wp  ! of a solution: dropped, before it can underflow

   !> Steps first to first + width - 1. Their pivots are the leading rows, and l is read below its diagonal.
   type :: panel_t
      integer :: first = 0, width = 0, rows = 0
      integer, allocatable :: position(:)
      real(wp), allocatable :: l(:)  !< rows by width
   end type panel_t

   !> Step k eliminates position pivot(k). Outside the panels its column of L is entries start(k) to start(k+1) - 1.
   !> Row k of the inverse of D has inverse(k) on the diagonal and coupling(k) at position mate(k).
   type :: ldl_factors_t
      integer :: steps = 0
      integer :: negative = 0, zero = 0  !< eigenvalues of D; the inverse of a zero one is taken as 0
      integer :: longest_panel = 0  !< the rows of scratch that a sweep needs
      integer, allocatable :: pivot(:), mate(:), start(:), row(:)
      real(wp), allocatable :: inverse(:), coupling(:), value(:)
      integer, private :: panels = 0
      integer(int64), private :: panel_entries = 0
      type(panel_t), allocatable, private :: panel(:)
   end type ldl_factors_t
contains
   pure subroutine clear_factors(f)
      type(ldl_factors_t), intent(inout) :: f
      f%steps = 0
      f%negative = 0
      f%zero = 0
      f%start(1) = 1
      f%panels = 0
      f%panel_entries = 0
      f%longest_panel = 0
   end subroutine clear_factors

   pure integer(int64) function factor_entries(f)
      type(ldl_factors_t), intent(in) :: f
      factor_entries = f%panel_entries + f%start(f%steps + 1) - 1 + f%steps
   end function factor_entries

   !> Takes the columns of L for the last size(l, 2) steps. Each panel has its own storage, so their sum has no limit.
   pure subroutine store_panel(f, position, l, failed)
      type(ldl_factors_t), intent(inout) :: f
      integer, intent(in) :: position(:)
      real(wp), intent(in) :: l(:, :)
      logical, intent(inout) :: failed
      integer :: j
      call make_room_for_panel(f, failed)
      if (failed) return
      associate (panel => f%panel(f%panels + 1), rows => size(l, 1), width => size(l, 2))
         if (allocated(panel%l)) then
            if (size(panel%l) < size(l) .or. size(panel%l)/2 > size(l)) deallocate (panel%l)
         end if
         call grow(panel%l, size(l), failed)
         call grow(panel%position, rows, failed)
         if (failed) return
         panel%first = f%steps - width + 1
         panel%width = width
         panel%rows = rows
         panel%position(:rows) = position
         do j = 1, width
            panel%l((j - 1)*rows + 1:j*rows) = l(:, j)
         end do
         f%panel_entries = f%panel_entries + size(l) - width*(width + 1)/2
         f%longest_panel = max(f%longest_panel, rows)
      end associate
      f%panels = f%panels + 1
   end subroutine store_panel

   pure subroutine make_room_for_panel(f, failed)
      type(ldl_factors_t), intent(inout) :: f
      logical, intent(inout) :: failed
      type(panel_t), allocatable :: more(:)
      integer :: k, status
      if (allocated(f%panel)) then
         if (size(f%panel) > f%panels) return
      end if
      allocate (more(2*f%panels + 4), stat=status)
      if (status /= 0) failed = .true.
      if (failed) return
      do k = 1, f%panels
         more(k) = panel_t(f%panel(k)%first, f%panel(k)%width, f%panel(k)%rows)
         call move_alloc(f%panel(k)%position, more(k)%position)
         call move_alloc(f%panel(k)%l, more(k)%l)
      end do
      call move_alloc(more, f%panel)
   end subroutine make_room_for_panel

   !> The steps between panel k - 1 and panel k, where there are such panels.
   pure subroutine find_sparse_steps(f, k, first, last)
      type(ldl_factors_t), intent(in) :: f
      integer, intent(in) :: k
      integer, intent(out) :: first, last
      first = 1
      last = f%steps
      if (k > 1) first = f%panel(k - 1)%first + f%panel(k - 1)%width
      if (k <= f%panels) last = f%panel(k)%first - 1
   end subroutine find_sparse_steps

   !> w = inverse(L) w, by position.
   subroutine sweep_forward(f, w, t)
      type(ldl_factors_t), intent(in) :: f
      real(wp), contiguous, intent(inout) :: w(:), t(:)
      real(wp) :: weight
      integer :: next, first, last, step, k
      do next = 1, f%panels + 1
         call find_sparse_steps(f, next, first, last)
         do step = first, last
            weight = w(f%pivot(step))
            if (abs(weight) < tiny_entry) cycle
            !GCC$ novector
            do k = f%start(step), f%start(step + 1) - 1
               w(f%row(k)) = w(f%row(k)) - weight*f%value(k)
            end do
         end do
         if (next > f%panels) exit
         associate (panel => f%panel(next))
            call forward_through_panel(panel%rows, panel%width, panel%position, panel%l, w, t)
         end associate
      end do
   end subroutine sweep_forward

   subroutine forward_through_panel(rows, width, position, l, w, t)
      integer, intent(in) :: rows, width, position(rows)
      real(wp), intent(in) :: l(rows, width)
      real(wp), contiguous, intent(inout) :: w(:)
      real(wp), intent(inout) :: t(rows)
      integer :: j
      do j = 1, rows
         t(j) = w(position(j))
      end do
      do j = 1, width
         if (abs(t(j)) < tiny_entry) t(j) = 0
         t(j + 1:width) = t(j + 1:width) - t(j)*l(j + 1:width, j)
      end do
      if (rows > width) then
         call dgemv("N", rows - width, width, -1.0_wp, l(width + 1, 1), rows, t, 1, 1.0_wp, t(width + 1), 1)
      end if
      do j = 1, rows
         w(position(j)) = t(j)
      end do
   end subroutine forward_through_panel

   !> The same for each row of w.
   subroutine sweep_many(f, count, order, w, t)
      type(ldl_factors_t), intent(in) :: f
      integer, intent(in) :: count, order
      real(wp), intent(inout) :: w(count, order), t(count, f%longest_panel)
      integer :: next, first, last, step, i, k
      do next = 1, f%panels + 1
         call find_sparse_steps(f, next, first, last)
         do step = first, last
            where (abs(w(:, f%pivot(step))) < tiny_entry) w(:, f%pivot(step)) = 0
            do k = f%start(step), f%start(step + 1) - 1
               !GCC$ ivdep
               do i = 1, count
                  w(i, f%row(k)) = w(i, f%row(k)) - f%value(k)*w(i, f%pivot(step))
               end do
            end do
         end do
         if (next > f%panels) exit
         associate (panel => f%panel(next), rows => f%panel(next)%rows, width => f%panel(next)%width)
            do k = 1, rows
               t(:, k) = merge(0.0_wp, w(:, panel%position(k)), abs(w(:, panel%position(k))) < tiny_entry)
            end do
            call dtrsm("R", "L", "T", "U", count, width, 1.0_wp, panel%l, rows, t, count)
            if (rows > width) call dgemm("N", "T", count, rows - width, width, -1.0_wp, t, count, panel%l(width + 1), &
                                         rows, 1.0_wp, t(1, width + 1), count)
            do k = 1, rows
               w(:, panel%position(k)) = t(:, k)
            end do
         end associate
      end do
   end subroutine sweep_many

   !> x = inverse(D L') w, by position. Positions that no step eliminates are left as they are.
   subroutine sweep_backward(f, w, x, t)
      type(ldl_factors_t), intent(in) :: f
      real(wp), contiguous, intent(in) :: w(:)
      real(wp), contiguous, intent(inout) :: x(:), t(:)
      real(wp) :: total
      integer :: next, first, last, step, k
      do next = f%panels + 1, 1, -1
         if (next <= f%panels) then
            associate (panel => f%panel(next))
               do k = 1, panel%width
                  step = panel%first + k - 1
                  t(k) = f%inverse(step)*w(f%pivot(step)) + f%coupling(step)*w(f%mate(step))
               end do
               call backward_through_panel(panel%rows, panel%width, panel%position, panel%l, x, t)
            end associate
         end if
         call find_sparse_steps(f, next, first, last)
         do step = last, first, -1
            total = f%inverse(step)*w(f%pivot(step)) + f%coupling(step)*w(f%mate(step))
            !GCC$ novector
            do k = f%start(step + 1) - 1, f%start(step), -1
               total = total - f%value(k)*x(f%row(k))
            end do
            x(f%pivot(step)) = merge(0.0_wp, total, abs(total) < tiny_entry)
         end do
      end do
   end subroutine sweep_backward

   subroutine backward_through_panel(rows, width, position, l, x, t)
      integer, intent(in) :: rows, width, position(rows)
      real(wp), intent(in) :: l(rows, width)
      real(wp), contiguous, intent(inout) :: x(:)
      real(wp), intent(inout) :: t(rows)
      integer :: j
      do j = width + 1, rows
         t(j) = x(position(j))
      end do
      if (rows > width) then
         call dgemv("T", rows - width, width, -1.0_wp, l(width + 1, 1), rows, t(width + 1), 1, 1.0_wp, t, 1)
      end if
      do j = width, 1, -1
         if (abs(t(j)) < tiny_entry) t(j) = 0
         x(position(j)) = t(j)
         t(:j - 1) = t(:j - 1) - t(j)*l(j, :j - 1)
      end do
   end subroutine backward_through_panel
end module pynag_ldl_factors
