!> The end of a sparse elimination, once what remains is dense.
module pynag_lu_dense
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   use pynag_lapack, only: dgetrf
   use pynag_packed_lists, only: packed_lists_t
   use pynag_elimination, only: elimination_t, begin_pivot, add_multiplier, add_u_entry, is_negligible
   implicit none (type, external)
   private
   public :: dense_remainder_t, finish_dense

   type :: dense_remainder_t
      integer, allocatable :: row(:), column(:)  !< the remainder's rows and columns, in pivot order at the end
      integer, allocatable :: place(:), interchange(:)
      real(wp), allocatable :: block(:)
   end type dense_remainder_t
contains
   !> Eliminates the unpivoted rows of the nonempty columns. LAPACK's partial pivoting comes first;
   !> complete pivoting takes over if that meets a negligible pivot, or if the rank must be revealed.
   subroutine finish_dense(d, columns, rows, reveal_rank, e)
      type(dense_remainder_t), intent(inout) :: d
      type(packed_lists_t), intent(in) :: columns, rows
      logical, intent(in) :: reveal_rank
      type(elimination_t), intent(inout) :: e
      integer :: m, n, rank
      call grow(d%row, rows%lists, e%failed)
      call grow(d%place, rows%lists, e%failed)
      call grow(d%interchange, rows%lists, e%failed)
      call grow(d%column, columns%lists, e%failed)
      if (e%failed) return
      call list_nonempty(rows, d%row, m)
      call list_nonempty(columns, d%column, n)
      if (real(m, wp)*n >= huge(1)) e%failed = .true.
      if (.not. e%failed) call grow(d%block, m*n, e%failed)
      if (e%failed .or. m == 0) return
      rank = -1
      if (.not. reveal_rank) then
         call load(columns, d%row(:m), d%column(:n), d%place, d%block)
         call pivot_partially(d%row(:m), d%column(:n), d%interchange, d%block, e, rank)
      end if
      if (rank < 0) then
         call load(columns, d%row(:m), d%column(:n), d%place, d%block)
         call pivot_completely(d%row(:m), d%column(:n), d%block, e, rank)
      end if
      call record(d%row(:m), d%column(:n), d%block, rank, e)
      e%work = e%work + real(m, wp)*n*(2 + rank/30.0_wp)
   end subroutine finish_dense

   pure subroutine list_nonempty(store, list, count)
      type(packed_lists_t), intent(in) :: store
      integer, intent(inout) :: list(:)
      integer, intent(out) :: count
      integer :: j
      count = 0
      do j = 1, store%lists
         if (store%finish(j) == store%start(j)) cycle
         count = count + 1
         list(count) = j
      end do
   end subroutine list_nonempty

   pure subroutine load(columns, row, column, place, a)
      type(packed_lists_t), intent(in) :: columns
      integer, intent(in) :: row(:), column(:)
      integer, intent(inout) :: place(:)
      real(wp), intent(out) :: a(size(row), size(column))
      integer :: i, j, k
      do i = 1, size(row)
         place(row(i)) = i
      end do
      a = 0
      do j = 1, size(column)
         do k = columns%start(column(j)), columns%finish(column(j)) - 1
            a(place(columns%index(k)), j) = columns%value(k)
         end do
      end do
   end subroutine load

   !> rank = -1 reports a negligible pivot; row is then as it was.
   subroutine pivot_partially(row, column, interchange, a, e, rank)
      integer, intent(inout) :: row(:)
      integer, intent(in) :: column(:)
      integer, contiguous, intent(inout) :: interchange(:)
      real(wp), intent(inout) :: a(size(row), size(column))
      type(elimination_t), intent(in) :: e
      integer, intent(out) :: rank
      integer :: k, info
      call dgetrf(size(row), size(column), a, size(row), interchange, info)
      rank = -1
      do k = 1, min(size(row), size(column))
         if (is_negligible(e, column(k), abs(a(k, k)))) return
         if (abs(a(k, k)) <= e%singularity_tolerance*maxval(abs(a(:k, k)))) return
      end do
      rank = min(size(row), size(column))
      do k = 1, rank
         call swap(row, k, interchange(k))
      end do
   end subroutine pivot_partially

   pure subroutine pivot_completely(row, column, a, e, rank)
      integer, intent(inout) :: row(:), column(:)
      real(wp), intent(inout) :: a(size(row), size(column))
      type(elimination_t), intent(inout) :: e
      integer, intent(out) :: rank
      integer :: i, j, k, best_row, best_column
      real(wp) :: best, largest, held
      rank = 0
      do k = 1, min(size(row), size(column))
         best = 0
         best_column = 0
         do j = k, size(column)
            largest = maxval(abs(a(k:, j)))
            if (is_negligible(e, column(j), largest)) then
               a(k:, j) = 0
            else if (largest > best) then
               best = largest
               best_column = j
            end if
         end do
         if (best_column == 0) return
         best_row = k - 1 + maxloc(abs(a(k:, best_column)), 1)
         call swap(row, k, best_row)
         call swap(column, k, best_column)
         do j = 1, size(column)
            held = a(k, j)
            a(k, j) = a(best_row, j)
            a(best_row, j) = held
         end do
         do i = 1, size(row)
            held = a(i, k)
            a(i, k) = a(i, best_column)
            a(i, best_column) = held
         end do
         a(k + 1:, k) = a(k + 1:, k)/a(k, k)
         do j = k + 1, size(column)
            held = a(k, j)
            e%column_size(column(j)) = max(e%column_size(column(j)), abs(held))
            do i = k + 1, size(row)
               a(i, j) = a(i, j) - held*a(i, k)
            end do
         end do
         rank = k
      end do
   end subroutine pivot_completely

   pure subroutine swap(list, i, j)
      integer, intent(inout) :: list(:)
      integer, intent(in) :: i, j
      integer :: held
      held = list(i)
      list(i) = list(j)
      list(j) = held
   end subroutine swap

   pure subroutine record(row, column, a, rank, e)
      integer, intent(in) :: row(:), column(:), rank
      real(wp), intent(in) :: a(size(row), size(column))
      type(elimination_t), intent(inout) :: e
      integer :: i, k
      do k = 1, rank
         call begin_pivot(e, row(k), column(k), a(k, k), size(row) - k, size(column) - k)
         if (e%failed) return
         do i = k + 1, size(row)
            if (a(i, k) /= 0) call add_multiplier(e, row(i), a(i, k))
         end do
         do i = k + 1, size(column)
            if (a(k, i) /= 0) call add_u_entry(e, column(i), a(k, i))
         end do
      end do
   end subroutine record
end module pynag_lu_dense
