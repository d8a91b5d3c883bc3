!> The simplex method's choice of an entering variable: the steepest edge, measured on a reference set of
!> variables (Forrest and Goldfarb, 1992). Reduced costs and edge lengths are both updated from the pivot row.
module pynag_pricing
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: sparse_matrix_t, transpose_matrix
   use pynag_sparse_vector, only: sparse_vector_t, reserve_vector, clear
   use pynag_lu, only: solve_transposed
   use pynag_qp_settings, only: at_lower, at_upper, superbasic, basic
   use pynag_working_set, only: working_set_t, column_dot
   use, intrinsic :: iso_fortran_env, only: int64
   implicit none (type, external)
   private
   public :: pricing_t, reserve_pricing, reset_reference, price_all, set_mobility, rescore, choose_entering
   public :: measure_edge, update_prices, shift_prices

   real(wp), parameter :: least_weight = 1.0e-4_wp
   real(wp), parameter :: dense_row = 0.25_wp  ! from this density of B^-T e_p on, the pivot row is formed by columns

   type :: pricing_t
      real(wp), allocatable :: reduced_cost(:)
      real(wp), allocatable :: weight(:)  !< squared length of each nonbasic variable's edge
      real(wp), allocatable :: reference(:)  !< 1 in the reference set, 0 outside
      real(wp), allocatable :: rise(:), fall(:)  !< positive if the variable is nonbasic and may move that way
      real(wp), allocatable :: score(:)  !< squared slope of its edge, or 0 if that is not downhill
      real(wp) :: tolerance = 0
      real(wp) :: threshold = 0  !< partial pricing stops at a segment that scores this much
      integer :: segment = 0  !< the last one searched
      integer :: source = 0  !< the segment of the last variable chosen
      type(sparse_matrix_t) :: by_rows
      logical :: by_rows_current = .false.
      type(sparse_vector_t) :: pivot_row, edge
   end type pricing_t
contains
   pure subroutine reserve_pricing(p, w)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(inout) :: w
      call reserve(p%reduced_cost, w%n + w%m, w%failed)
      call reserve(p%weight, w%n + w%m, w%failed)
      call reserve(p%reference, w%n + w%m, w%failed)
      call reserve(p%rise, w%n + w%m, w%failed)
      call reserve(p%fall, w%n + w%m, w%failed)
      call reserve(p%score, w%n + w%m, w%failed)
      call reserve_vector(p%pivot_row, w%n + w%m, w%failed)
      call reserve_vector(p%edge, w%m, w%failed)
   end subroutine reserve_pricing

   !> The nonbasic variables become the reference set, in which every edge has length 1.
   pure subroutine reset_reference(p, w)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(in) :: w
      p%weight = 1
      p%reference = merge(0.0_wp, 1.0_wp, w%state == basic)
   end subroutine reset_reference

   !> Superbasic variables are favoured, so that phase 1 disturbs a warm active set little.
   pure subroutine set_mobility(p, w, j)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(in) :: w
      integer, intent(in) :: j
      real(wp) :: favour
      favour = merge(30.0_wp, 1.0_wp, w%state(j) == superbasic)
      if (w%state(j) == basic .or. w%low(j) == w%high(j)) favour = 0
      p%rise(j) = merge(0.0_wp, favour, w%state(j) == at_upper)
      p%fall(j) = merge(0.0_wp, favour, w%state(j) == at_lower)
   end subroutine set_mobility

   pure subroutine rescore(p, j)
      type(pricing_t), intent(inout) :: p
      integer, intent(in) :: j
      real(wp) :: gain
      gain = max(-p%reduced_cost(j)*p%rise(j), p%reduced_cost(j)*p%fall(j))
      p%score(j) = merge(gain*gain/p%weight(j), 0.0_wp, abs(p%reduced_cost(j)) > p%tolerance)
   end subroutine rescore

   !> Reduced costs from w%pi. In phase 1 the nonbasic variables cost nothing.
   pure subroutine price_all(p, w, phase_one, tolerance)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(in) :: w
      logical, intent(in) :: phase_one
      real(wp), intent(in) :: tolerance
      integer :: j
      p%tolerance = tolerance
      do j = 1, w%n + w%m
         p%reduced_cost(j) = merge(0.0_wp, w%cost(j), phase_one .or. w%state(j) == basic)
         if (w%state(j) /= basic) p%reduced_cost(j) = p%reduced_cost(j) - column_dot(w%matrix, j, w%pi)
         call set_mobility(p, w, j)
         call rescore(p, j)
      end do
   end subroutine price_all

   !> The best variable of the segments searched, or 0 if no edge is downhill.
   pure subroutine choose_entering(p, w, entering)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(in) :: w
      integer, intent(out) :: entering
      real(wp) :: best
      integer :: segments, searched, earlier
      segments = max(1, min(w%settings%partial_price, w%n))
      entering = 0
      best = 0
      do searched = 1, segments
         p%segment = mod(p%segment, segments) + 1
         earlier = entering
         call search(p%score, 0, w%n, p%segment, segments, best, entering)
         call search(p%score, w%n, w%m, p%segment, segments, best, entering)
         if (entering /= earlier) p%source = p%segment
         if (best > p%threshold) exit
      end do
      p%threshold = merge(best, 1.5_wp*best, searched > segments)
   end subroutine choose_entering

   pure subroutine search(score, offset, length, segment, segments, best, entering)
      real(wp), contiguous, intent(in) :: score(:)
      integer, intent(in) :: offset, length, segment, segments
      real(wp), intent(inout) :: best
      integer, intent(inout) :: entering
      real(wp) :: most(8)
      integer :: j, first, last, whole
      first = offset + int(int(length, int64)*(segment - 1)/segments) + 1
      last = offset + int(int(length, int64)*segment/segments)
      whole = last - iand(last - first + 1, 7)
      most = 0
      do j = first, whole, 8
         most = max(most, score(j:j + 7))
      end do
      do j = whole + 1, last
         most(1) = max(most(1), score(j))
      end do
      if (maxval(most) <= best) return
      best = maxval(most)
      do j = first, last - 1
         if (score(j) == best) exit
      end do
      entering = j
   end subroutine search

   !> Takes the true weight of variable j from w%column, and keeps the edge's part in the reference set.
   !> A weight that has drifted far starts a new reference set.
   pure subroutine measure_edge(p, w, j)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(in) :: w
      integer, intent(in) :: j
      real(wp) :: weight, part
      integer :: i, k, count
      call clear(p%edge)
      weight = p%reference(j)
      count = 0
      do k = 1, w%column%count
         i = w%column%index(k)
         part = p%reference(w%head(i))*w%column%value(i)
         weight = weight + part*part
         p%edge%value(i) = part
         p%edge%index(count + 1) = i
         if (part /= 0) count = count + 1
      end do
      p%edge%count = count
      if (max(weight, 1.0_wp) > 100*max(p%weight(j), 1.0_wp)) then
         call reset_reference(p, w)
         call clear(p%edge)
         do k = 1, w%n + w%m
            call rescore(p, k)
         end do
      else
         p%weight(j) = max(weight, least_weight)
      end if
   end subroutine measure_edge

   !> p%pivot_row = y'(A -I), on the variables that may move; it is not kept at the others.
   pure subroutine form_row(p, w, y)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(inout) :: w
      type(sparse_vector_t), intent(in) :: y
      integer :: i, j, k, count
      call clear(p%pivot_row)
      count = 0
      if (y%count > dense_row*w%m) then
         call multiply_columns(w%n, w%matrix%start, w%matrix%row, w%matrix%value, p%rise, p%fall, y%value, &
                               p%pivot_row%value, p%pivot_row%index, count)
         w%work = w%work + w%matrix%entries()
      else
         if (.not. p%by_rows_current) call transpose_matrix(w%matrix, p%by_rows, w%failed)
         if (w%failed) return
         p%by_rows_current = .true.
         do k = 1, y%count
            i = y%index(k)
            call add_row(p%by_rows%start(i), p%by_rows%start(i + 1) - 1, p%by_rows%row, p%by_rows%value, y%value(i), &
                         p%pivot_row%value, p%pivot_row%index, count)
         end do
      end if
      do k = 1, y%count
         j = w%n + y%index(k)
         count = count + 1
         p%pivot_row%index(count) = j
         p%pivot_row%value(j) = -y%value(y%index(k))
      end do
      p%pivot_row%count = count
      w%work = w%work + 10*count
   end subroutine form_row

   pure subroutine multiply_columns(n, start, row, entry, rise, fall, y, product, list, count)
      integer, intent(in) :: n
      integer, contiguous, intent(in) :: start(:), row(:)
      real(wp), contiguous, intent(in) :: entry(:), rise(:), fall(:), y(:)
      real(wp), contiguous, intent(inout) :: product(:)
      integer, contiguous, intent(inout) :: list(:)
      integer, intent(inout) :: count
      real(wp) :: total
      integer :: j, k
      do j = 1, n
         if (rise(j) + fall(j) == 0) cycle
         total = 0
         do k = start(j), start(j + 1) - 1
            total = total + entry(k)*y(row(k))
         end do
         product(j) = total
         list(count + 1) = j
         count = count + merge(1, 0, total /= 0)
      end do
   end subroutine multiply_columns

   !> A sum that cancels is kept just off zero, so that its place is not listed again.
   pure subroutine add_row(first, last, column, entry, factor, product, list, count)
      integer, intent(in) :: first, last
      integer, contiguous, intent(in) :: column(:)
      real(wp), contiguous, intent(in) :: entry(:)
      real(wp), value, intent(in) :: factor
      real(wp), contiguous, intent(inout) :: product(:)
      integer, contiguous, intent(inout) :: list(:)
      integer, intent(inout) :: count
      real(wp), parameter :: nearly_zero = 1.0e-100_wp
      real(wp) :: total
      integer :: j, k
      do k = first, last
         j = column(k)
         list(count + 1) = j
         count = count + merge(1, 0, product(j) == 0)
         total = product(j) + factor*entry(k)
         product(j) = merge(total, nearly_zero, total /= 0)
      end do
   end subroutine add_row

   !> Before the exchange of the entering variable q with the one at that position; w%row is B^-T e_position.
   !> With t = alpha_j / alpha_q from the pivot row, edge j becomes edge j - t edge q.
   pure subroutine update_prices(p, w, q, position)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(inout) :: w
      integer, intent(in) :: q, position
      real(wp) :: t, inverse_pivot, cost, weight, in_reference, overlap
      integer :: j, k, e
      call solve_transposed(w%lu, p%edge)
      call form_row(p, w, w%row)
      inverse_pivot = 1/w%column%value(position)
      cost = p%reduced_cost(q)
      weight = p%weight(q)
      in_reference = p%reference(q)
      do k = 1, p%pivot_row%count
         j = p%pivot_row%index(k)
         t = p%pivot_row%value(j)*inverse_pivot
         if (p%rise(j) + p%fall(j) == 0 .or. abs(t) < 1.0e-20_wp) cycle
         if (j > w%n) then
            overlap = -p%edge%value(j - w%n)
         else
            overlap = 0
            do e = w%matrix%start(j), w%matrix%start(j + 1) - 1
               overlap = overlap + w%matrix%value(e)*p%edge%value(w%matrix%row(e))
            end do
         end if
         p%reduced_cost(j) = p%reduced_cost(j) - t*cost
         p%weight(j) = max(p%weight(j) + t*(t*weight - 2*overlap), p%reference(j) + in_reference*t*t, least_weight)
         call rescore(p, j)
      end do
      j = w%head(position)
      p%reduced_cost(j) = -cost*inverse_pivot
      p%weight(j) = max(weight*inverse_pivot**2, least_weight)
      p%reduced_cost(q) = 0
   end subroutine update_prices

   !> The costs of the basic variables have changed by w%row, which is overwritten.
   pure subroutine shift_prices(p, w)
      type(pricing_t), intent(inout) :: p
      type(working_set_t), intent(inout) :: w
      integer :: j, k
      call solve_transposed(w%lu, w%row)
      call form_row(p, w, w%row)
      do k = 1, p%pivot_row%count
         j = p%pivot_row%index(k)
         p%reduced_cost(j) = p%reduced_cost(j) - p%pivot_row%value(j)
         call rescore(p, j)
      end do
   end subroutine shift_prices
end module pynag_pricing
