!> Partial LDL' factorisation of one dense front, with the threshold tests of Duff and Reid (ACM TOMS 9, 1983) for
!> pivots of order 1 and 2. As many of the front's leading candidates are eliminated as keep |L| <= 1/threshold. They
!> are moved to the top, in `position` too, and the Schur complement is left in the lower triangle below them.
module pynag_ldl_front
   use pynag_kinds, only: wp
   use pynag_dense, only: largest
   use pynag_lapack, only: dgemm, dgemv
   use pynag_ldl_factors, only: ldl_factors_t, store_panel
   implicit none (type, external)
   private
   public :: front_t, is_finished, eliminate_small_front, eliminate_panel, panel_width, large_front, strip_width

   integer, parameter :: large_front = 28  !< a smaller one does not repay a call of the BLAS
   real(wp), parameter :: negligible = 1.0e-60_wp  ! dropped, before products of such entries can underflow

   type :: front_t
      integer :: order = 0, candidates = 0
      integer :: done = 0  !< pivots
      integer :: next = 1  !< the candidate to try; they are tried in turn, round and round
      integer :: refusals = 0  !< since the last pivot
   end type front_t
contains
   pure logical function is_finished(front)
      type(front_t), intent(in) :: front
      is_finished = front%refusals >= front%candidates - front%done
   end function is_finished

   !> So many pivots update the rest of a front together. One that is too large for the cache needs more.
   pure integer function panel_width(order)
      integer, intent(in) :: order
      panel_width = merge(64, 32, order > 700)
   end function panel_width

   !> They update so many columns at once, as a rectangle, which reaches that far above the diagonal.
   pure integer function strip_width(order)
      integer, intent(in) :: order
      strip_width = merge(96, 32, order > 400)
   end function strip_width

   !> Every pivot updates the rest at once, and its column of L is stored without its zeros.
   pure subroutine eliminate_small_front(front, a, position, threshold, factors)
      type(front_t), intent(inout) :: front
      real(wp), intent(inout) :: a(front%order, front%order)
      integer, intent(inout) :: position(front%order)
      real(wp), intent(in) :: threshold
      type(ldl_factors_t), intent(inout) :: factors
      integer :: order, first, j, mate, refusals
      order = front%order
      first = 1
      refusals = 0
      j = 1
      do while (first + refusals <= front%candidates)
         if (j > front%candidates) j = first
         mate = choose_mate(order, a, first, front%candidates, j, threshold)
         refusals = merge(refusals + 1, 0, mate == 0)
         if (mate /= 0 .and. min(j, mate) /= first) call interchange(order, a, position, first, first, min(j, mate))
         if (mate == j) then
            call eliminate_one(order, a, position, first, factors)
            first = first + 1
         else if (mate /= 0) then
            if (max(j, mate) /= first + 1) call interchange(order, a, position, first, first + 1, max(j, mate))
            call eliminate_two(order, a, position, first, factors)
            first = first + 2
         end if
         j = max(j + 1, first)
      end do
      front%done = first - 1
      front%refusals = refusals
   end subroutine eliminate_small_front

   !> j if it is a stable pivot alone, else the column of first:last that makes one with it, else 0.
   pure integer function choose_mate(order, a, first, last, j, threshold) result(mate)
      integer, intent(in) :: order, first, last, j
      real(wp), intent(in) :: a(order, order), threshold
      real(wp) :: link, entry, beside_j, beside_mate
      integer :: i
      beside_j = 0
      !GCC$ novector
      do i = first, j - 1
         beside_j = max(beside_j, abs(a(j, i)))
      end do
      !GCC$ novector
      do i = j + 1, order
         beside_j = max(beside_j, abs(a(i, j)))
      end do
      mate = j
      if (is_stable(a(j, j), beside_j, threshold)) return
      mate = 0
      link = negligible
      do i = first, last
         entry = abs(a(max(i, j), min(i, j)))
         if (entry <= link .or. i == j) cycle
         link = entry
         mate = i
      end do
      if (mate == 0) return
      beside_j = 0
      beside_mate = 0
      do i = first, order
         if (i == j .or. i == mate) cycle
         beside_j = max(beside_j, abs(a(max(i, j), min(i, j))))
         beside_mate = max(beside_mate, abs(a(max(i, mate), min(i, mate))))
      end do
      if (.not. is_stable_pair(a(j, j), a(mate, mate), link, beside_j, beside_mate, threshold)) mate = 0
   end function choose_mate

   !> beside is the largest other entry of the pivot's column.
   pure logical function is_stable(pivot, beside, threshold)
      real(wp), intent(in) :: pivot, beside, threshold
      is_stable = abs(pivot) >= threshold*beside .or. beside <= negligible
   end function is_stable

   pure logical function is_stable_pair(one, other, link, beside_one, beside_other, threshold)
      real(wp), intent(in) :: one, other, link, beside_one, beside_other, threshold
      is_stable_pair = abs(one*other - link**2) >= max(0.1_wp*link**2, &
                                                       threshold*(abs(other)*beside_one + link*beside_other), &
                                                       threshold*(link*beside_one + abs(one)*beside_other))
   end function is_stable_pair

   !> Swaps variables i < j of the triangle that begins at `first`.
   pure subroutine interchange(order, a, position, first, i, j)
      integer, intent(in) :: order, first, i, j
      real(wp), intent(inout) :: a(order, order)
      integer, intent(inout) :: position(order)
      integer :: k
      k = position(i)
      position(i) = position(j)
      position(j) = k
      call swap(a(i, i), a(j, j))
      do k = first, i - 1
         call swap(a(i, k), a(j, k))
      end do
      do k = i + 1, j - 1
         call swap(a(k, i), a(j, k))
      end do
      !GCC$ novector
      do k = j + 1, order
         call swap(a(k, i), a(k, j))
      end do
   end subroutine interchange

   elemental subroutine swap(x, y)
      real(wp), intent(inout) :: x, y
      real(wp) :: held
      held = x
      x = y
      y = held
   end subroutine swap

   !> Appends a step, with an empty column of L.
   pure subroutine add_step(factors, pivot, mate, inverse, coupling)
      type(ldl_factors_t), intent(inout) :: factors
      integer, value :: pivot, mate
      real(wp), value :: inverse, coupling
      integer :: step
      step = factors%steps + 1
      factors%steps = step
      factors%pivot(step) = pivot
      factors%mate(step) = mate
      factors%inverse(step) = inverse
      factors%coupling(step) = coupling
      factors%start(step + 1) = factors%start(step)
   end subroutine add_step

   !> Also counts the pivot's sign.
   pure subroutine invert_one(pivot, inverse, factors)
      real(wp), intent(in) :: pivot
      real(wp), intent(out) :: inverse
      type(ldl_factors_t), intent(inout) :: factors
      inverse = 0
      if (abs(pivot) > negligible**2) then
         inverse = 1/pivot
         factors%negative = factors%negative + merge(1, 0, pivot < 0)
      else
         factors%zero = factors%zero + 1
      end if
   end subroutine invert_one

   !> The inverse of [one link; link other] is [first coupling; coupling second].
   pure subroutine invert_two(one, other, link, first, second, coupling, factors)
      real(wp), intent(in) :: one, other, link
      real(wp), intent(out) :: first, second, coupling
      type(ldl_factors_t), intent(inout) :: factors
      real(wp) :: reciprocal
      reciprocal = 1/(one*other - link**2)
      first = other*reciprocal
      second = one*reciprocal
      coupling = -link*reciprocal
      factors%negative = factors%negative + merge(1, merge(2, 0, first < 0), reciprocal < 0)
   end subroutine invert_two

   pure subroutine eliminate_one(order, a, position, k, factors)
      integer, intent(in) :: order, position(order), k
      real(wp), intent(inout) :: a(order, order)
      type(ldl_factors_t), intent(inout) :: factors
      real(wp) :: inverse, l
      integer :: i, j, next
      call invert_one(a(k, k), inverse, factors)
      call add_step(factors, position(k), position(k), inverse, 0.0_wp)
      next = factors%start(factors%steps)
      do j = k + 1, order
         l = inverse*a(j, k)
         if (abs(l) <= negligible) cycle
         factors%row(next) = position(j)
         factors%value(next) = l
         next = next + 1
         !GCC$ novector
         do i = j, order
            a(i, j) = a(i, j) - l*a(i, k)
         end do
      end do
      factors%start(factors%steps + 1) = next
   end subroutine eliminate_one

   !> The block pivot in columns k and k + 1.
   pure subroutine eliminate_two(order, a, position, k, factors)
      integer, intent(in) :: order, position(order), k
      real(wp), intent(inout) :: a(order, order)
      type(ldl_factors_t), intent(inout) :: factors
      real(wp) :: inverse(0:1), coupling, l(large_front, 0:1)
      integer :: i, j, side, next
      call invert_two(a(k, k), a(k + 1, k + 1), a(k + 1, k), inverse(0), inverse(1), coupling, factors)
      do side = 0, 1
         call add_step(factors, position(k + side), position(k + 1 - side), inverse(side), coupling)
         next = factors%start(factors%steps)
         do j = k + 2, order
            l(j, side) = flushed(inverse(side)*a(j, k + side) + coupling*a(j, k + 1 - side))
            if (l(j, side) == 0) cycle
            factors%row(next) = position(j)
            factors%value(next) = l(j, side)
            next = next + 1
         end do
         factors%start(factors%steps + 1) = next
      end do
      do j = k + 2, order
         if (l(j, 0) == 0 .and. l(j, 1) == 0) cycle
         !GCC$ novector
         do i = j, order
            a(i, j) = a(i, j) - l(j, 0)*a(i, k) - l(j, 1)*a(i, k + 1)
         end do
      end do
   end subroutine eliminate_two

   elemental real(wp) function flushed(x)
      real(wp), intent(in) :: x
      flushed = merge(x, 0.0_wp, abs(x) > negligible)
   end function flushed

   !> One panel of a large front. Its columns of L and of L D gather in l and ld, and a column of the front is brought
   !> up to date only to be tried. The panel then updates all the rest.
   subroutine eliminate_panel(front, a, position, l, ld, threshold, factors, failed)
      type(front_t), intent(inout) :: front
      real(wp), intent(inout) :: a(front%order, front%order)
      integer, intent(inout) :: position(front%order)
      real(wp), intent(inout) :: l(front%order, panel_width(front%order) + 1)
      real(wp), intent(inout) :: ld(front%order, panel_width(front%order) + 1)
      real(wp), intent(in) :: threshold
      type(ldl_factors_t), intent(inout) :: factors
      logical, intent(inout) :: failed
      real(wp) :: first, second, coupling
      integer :: order, top, k, c, j, mate, width
      order = front%order
      top = front%done + 1
      width = 0
      do while (width < panel_width(order) .and. .not. is_finished(front))
         k = top + width
         c = width + 1
         j = merge(k, max(front%next, k), front%next > front%candidates)
         front%next = j + 1
         call try_column(front, a, l, ld, width, j, threshold, mate)
         front%refusals = merge(front%refusals + 1, 0, mate == 0)
         if (mate == 0) cycle
         call move_up(k, j, merge(c, c + 1, mate == j))
         if (mate == j) then
            call invert_one(ld(k, c), first, factors)
            call add_step(factors, position(k), position(k), first, 0.0_wp)
            l(top:k, c) = 0
            l(k + 1:, c) = flushed(first*ld(k + 1:, c))
            width = c
         else
            call move_up(k + 1, merge(j, mate, mate == k), c + 1)
            call invert_two(ld(k, c), ld(k + 1, c + 1), ld(k + 1, c), first, second, coupling, factors)
            call add_step(factors, position(k), position(k + 1), first, coupling)
            call add_step(factors, position(k + 1), position(k), second, coupling)
            l(top:k + 1, c:c + 1) = 0
            l(k + 2:, c) = flushed(first*ld(k + 2:, c) + coupling*ld(k + 2:, c + 1))
            l(k + 2:, c + 1) = flushed(coupling*ld(k + 2:, c) + second*ld(k + 2:, c + 1))
            width = c + 1
         end if
         front%done = top + width - 1
      end do
      if (width == 0) return
      call store_panel(factors, position(top:), l(top:, :width), failed)
      do j = top + width, order, strip_width(order)
         call dgemm("N", "T", order - j + 1, min(strip_width(order), order - j + 1), width, -1.0_wp, l(j, 1), order, &
                    ld(j, 1), order, 1.0_wp, a(j, j), order)
      end do
   contains
      subroutine move_up(to, from, columns)
         integer, intent(in) :: to, from, columns
         if (to == from) return
         call interchange(order, a, position, to, to, from)
         call swap(l(to, :width), l(from, :width))
         call swap(ld(to, :columns), ld(from, :columns))
      end subroutine move_up
   end subroutine eliminate_panel

   !> The mate is that of choose_mate. Column j, and then the mate's, are left up to date after the panel's in ld.
   subroutine try_column(front, a, l, ld, width, j, threshold, mate)
      type(front_t), intent(in) :: front
      integer, intent(in) :: width, j
      real(wp), intent(in) :: a(front%order, front%order), l(front%order, width), threshold
      real(wp), intent(inout) :: ld(front%order, panel_width(front%order) + 1)
      integer, intent(out) :: mate
      real(wp) :: link
      integer :: i, k
      k = front%done + 1
      call update_column(j, width + 1)
      mate = j
      if (is_stable(ld(j, width + 1), beside(width + 1), threshold)) return
      mate = 0
      link = negligible
      do i = k, front%candidates
         if (abs(ld(i, width + 1)) <= link .or. i == j) cycle
         link = abs(ld(i, width + 1))
         mate = i
      end do
      if (mate == 0) return
      call update_column(mate, width + 2)
      if (.not. is_stable_pair(ld(j, width + 1), ld(mate, width + 2), link, beside(width + 1), beside(width + 2), &
                               threshold)) mate = 0
   contains
      subroutine update_column(column, c)
         integer, intent(in) :: column, c
         ld(k:column - 1, c) = a(column, k:column - 1)
         ld(column:, c) = a(column:, column)
         if (width > 0) call dgemv("N", front%order - k + 1, width, -1.0_wp, l(k, 1), front%order, ld(column, 1), &
                                   front%order, 1.0_wp, ld(k, c), 1)
      end subroutine update_column

      pure real(wp) function beside(c)
         integer, intent(in) :: c
         beside = max(largest(ld(k:min(j, mate) - 1, c)), largest(ld(min(j, mate) + 1:max(j, mate) - 1, c)), &
                      largest(ld(max(j, mate) + 1:, c)))
      end function beside
   end subroutine try_column
end module pynag_ldl_front
