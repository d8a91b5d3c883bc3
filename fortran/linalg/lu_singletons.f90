!> The triangular part of a sparse elimination: pivots alone in their column or row, which change no other entry.
module pynag_lu_singletons
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   use pynag_sparse_matrix, only: sparse_matrix_t, transpose_matrix
   use pynag_elimination, only: elimination_t, begin_pivot, add_multiplier, add_u_entry, is_negligible
   implicit none (type, external)
   private
   public :: singletons_t, peel_singletons

   type :: singletons_t
      type(sparse_matrix_t) :: by_rows
      integer, allocatable :: row_count(:), column_count(:)  !< entries among the unpivoted columns and rows
      integer, allocatable :: queue(:)
   end type singletons_t
contains
   !> A singleton that fails the threshold test (on its row too, if rook) is left to the Markowitz search.
   pure subroutine peel_singletons(s, a, threshold, rook, e)
      type(singletons_t), intent(inout) :: s
      type(sparse_matrix_t), intent(in) :: a
      real(wp), intent(in) :: threshold
      logical, intent(in) :: rook
      type(elimination_t), intent(inout) :: e
      call transpose_matrix(a, s%by_rows, e%failed)
      call grow(s%row_count, a%rows, e%failed)
      call grow(s%column_count, a%columns, e%failed)
      call grow(s%queue, max(a%rows, a%columns), e%failed)
      if (e%failed) return
      s%column_count(:a%columns) = a%start(2:a%columns + 1) - a%start(:a%columns)
      call peel_columns(s, a, threshold, rook, e)
      e%statistics%column_singletons = e%rank
      ! A column singleton's other rows are all pivoted, so the remaining rows have lost no entry.
      s%row_count(:a%rows) = s%by_rows%start(2:a%rows + 1) - s%by_rows%start(:a%rows)
      if (e%rank < a%columns .and. .not. e%failed) call peel_rows(s, a, threshold, e)
      e%statistics%row_singletons = e%rank - e%statistics%column_singletons
      e%statistics%bump = a%rows - e%rank
   end subroutine peel_singletons

   pure subroutine peel_columns(s, a, threshold, rook, e)
      type(singletons_t), intent(inout) :: s
      type(sparse_matrix_t), intent(in) :: a
      real(wp), intent(in) :: threshold
      logical, intent(in) :: rook
      type(elimination_t), intent(inout) :: e
      integer :: head, tail, i, j, k, other, first, last
      real(wp) :: pivot
      tail = 0
      do j = 1, a%columns
         if (s%column_count(j) /= 1) cycle
         tail = tail + 1
         s%queue(tail) = j
      end do
      head = 0
      do while (head < tail)
         head = head + 1
         j = s%queue(head)
         if (s%column_count(j) /= 1) cycle
         k = first_unpivoted(a, j, e%row_step)
         i = a%row(k)
         pivot = a%value(k)
         first = s%by_rows%start(i)
         last = s%by_rows%start(i + 1) - 1
         if (is_negligible(e, j, abs(pivot))) cycle
         if (rook) then
            if (threshold*abs(pivot) < maxval(abs(s%by_rows%value(first:last)))) cycle
         end if
         call begin_pivot(e, i, j, pivot, 0, last - first)
         if (e%failed) return
         do k = first, last
            other = s%by_rows%row(k)
            if (other == j) cycle
            call add_u_entry(e, other, s%by_rows%value(k))
            s%column_count(other) = s%column_count(other) - 1
            if (s%column_count(other) /= 1) cycle
            tail = tail + 1
            s%queue(tail) = other
         end do
      end do
   end subroutine peel_columns

   pure subroutine peel_rows(s, a, threshold, e)
      type(singletons_t), intent(inout) :: s
      type(sparse_matrix_t), intent(in) :: a
      real(wp), intent(in) :: threshold
      type(elimination_t), intent(inout) :: e
      integer :: head, tail, i, j, k, other
      real(wp) :: pivot, largest
      tail = 0
      do i = 1, a%rows
         if (s%row_count(i) /= 1 .or. e%row_step(i) /= 0) cycle
         tail = tail + 1
         s%queue(tail) = i
      end do
      head = 0
      do while (head < tail)
         head = head + 1
         i = s%queue(head)
         if (s%row_count(i) /= 1) cycle
         k = first_unpivoted(s%by_rows, i, e%column_step)
         j = s%by_rows%row(k)
         pivot = s%by_rows%value(k)
         largest = 0
         do k = a%start(j), a%start(j + 1) - 1
            if (e%row_step(a%row(k)) == 0) largest = max(largest, abs(a%value(k)))
         end do
         if (threshold*abs(pivot) < largest .or. is_negligible(e, j, abs(pivot))) cycle
         call begin_pivot(e, i, j, pivot, s%column_count(j), 0)
         if (e%failed) return
         do k = a%start(j), a%start(j + 1) - 1
            other = a%row(k)
            if (e%row_step(other) /= 0) cycle
            call add_multiplier(e, other, a%value(k)/pivot)
            s%row_count(other) = s%row_count(other) - 1
            if (s%row_count(other) /= 1) cycle
            tail = tail + 1
            s%queue(tail) = other
         end do
      end do
   end subroutine peel_rows

   pure integer function first_unpivoted(a, j, step) result(k)
      type(sparse_matrix_t), intent(in) :: a
      integer, intent(in) :: j, step(:)
      do k = a%start(j), a%start(j + 1) - 2
         if (step(a%row(k)) == 0) exit
      end do
   end function first_unpivoted
end module pynag_lu_singletons
