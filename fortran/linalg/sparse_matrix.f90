!> Sparse matrices by compressed columns.
module pynag_sparse_matrix
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   implicit none (type, external)
   private
   public :: sparse_matrix_t, shape_matrix, copy_matrix, transpose_matrix, add_product, add_transposed_product
   public :: shape_pattern, copy_pattern

   !> Column j holds entries start(j) to start(j+1) - 1, in any order. The arrays may be longer than needed.
   type :: sparse_matrix_t
      integer :: rows = 0, columns = 0
      integer, allocatable :: start(:), row(:)
      real(wp), allocatable :: value(:)  !< unallocated in a mere pattern
   contains
      procedure, non_overridable :: entries
   end type sparse_matrix_t
contains
   pure integer function entries(a)
      class(sparse_matrix_t), intent(in) :: a
      entries = a%start(a%columns + 1) - 1
   end function entries

   !> Sets the shape and makes room for the entries, reusing storage. The caller fills start(2:).
   pure subroutine shape_pattern(a, rows, columns, room, failed)
      type(sparse_matrix_t), intent(inout) :: a
      integer, intent(in) :: rows, columns, room
      logical, intent(inout) :: failed
      a%rows = rows
      a%columns = columns
      call grow(a%start, columns + 1, failed)
      call grow(a%row, room, failed)
      if (.not. failed) a%start(1) = 1
   end subroutine shape_pattern

   pure subroutine shape_matrix(a, rows, columns, room, failed)
      type(sparse_matrix_t), intent(inout) :: a
      integer, intent(in) :: rows, columns, room
      logical, intent(inout) :: failed
      call shape_pattern(a, rows, columns, room, failed)
      call grow(a%value, room, failed)
   end subroutine shape_matrix

   pure subroutine copy_pattern(a, duplicate, failed)
      type(sparse_matrix_t), intent(in) :: a
      type(sparse_matrix_t), intent(inout) :: duplicate
      logical, intent(inout) :: failed
      integer :: last
      last = a%entries()
      call shape_pattern(duplicate, a%rows, a%columns, last, failed)
      if (failed) return
      duplicate%start(:a%columns + 1) = a%start(:a%columns + 1)
      duplicate%row(:last) = a%row(:last)
   end subroutine copy_pattern

   pure subroutine copy_matrix(a, duplicate, failed)
      type(sparse_matrix_t), intent(in) :: a
      type(sparse_matrix_t), intent(inout) :: duplicate
      logical, intent(inout) :: failed
      call copy_pattern(a, duplicate, failed)
      call grow(duplicate%value, a%entries(), failed)
      if (.not. failed) duplicate%value(:a%entries()) = a%value(:a%entries())
   end subroutine copy_matrix

   !> t = a', with sorted columns. Entry k of t is entry origin(k) of a. A pattern gives a pattern.
   pure subroutine transpose_matrix(a, t, failed, origin)
      type(sparse_matrix_t), intent(in) :: a
      type(sparse_matrix_t), intent(inout) :: t
      logical, intent(inout) :: failed
      integer, contiguous, intent(inout), optional :: origin(:)
      integer :: i, j, k, place
      call shape_pattern(t, a%columns, a%rows, a%entries(), failed)
      if (allocated(a%value)) call grow(t%value, a%entries(), failed)
      if (failed) return
      t%start(:a%rows + 1) = 0
      do k = 1, a%entries()
         t%start(a%row(k)) = t%start(a%row(k)) + 1
      end do
      place = 1
      do i = 1, a%rows + 1
         place = place + t%start(i)
         t%start(i) = place
      end do
      do j = a%columns, 1, -1
         do k = a%start(j), a%start(j + 1) - 1
            place = t%start(a%row(k)) - 1
            t%start(a%row(k)) = place
            t%row(place) = j
            if (allocated(a%value)) t%value(place) = a%value(k)
            if (present(origin)) origin(place) = k
         end do
      end do
   end subroutine transpose_matrix

   !> y = y + factor A x
   pure subroutine add_product(a, factor, x, y)
      type(sparse_matrix_t), intent(in) :: a
      real(wp), intent(in) :: factor
      real(wp), contiguous, intent(in) :: x(:)
      real(wp), contiguous, intent(inout) :: y(:)
      real(wp) :: weight
      integer :: j, k
      do j = 1, a%columns
         weight = factor*x(j)
         if (weight == 0) cycle
         do k = a%start(j), a%start(j + 1) - 1
            y(a%row(k)) = y(a%row(k)) + weight*a%value(k)
         end do
      end do
   end subroutine add_product

   !> x = x + factor A'y
   pure subroutine add_transposed_product(a, factor, y, x)
      type(sparse_matrix_t), intent(in) :: a
      real(wp), intent(in) :: factor
      real(wp), contiguous, intent(in) :: y(:)
      real(wp), contiguous, intent(inout) :: x(:)
      real(wp) :: total
      integer :: j, k
      do j = 1, a%columns
         total = 0
         do k = a%start(j), a%start(j + 1) - 1
            total = total + a%value(k)*y(a%row(k))
         end do
         x(j) = x(j) + factor*total
      end do
   end subroutine add_transposed_product
end module pynag_sparse_matrix
