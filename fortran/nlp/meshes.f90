!> Finds the variables that are values of one function on a mesh. Their rows are differences: the large entries cancel,
!> and the rest are small because the mesh is fine, whatever the units of their variables.
module pynag_meshes
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: sparse_matrix_t
   implicit none (type, external)
   private
   public :: meshes_t, find_meshes

   integer, parameter :: least_points = 64
   real(wp), parameter :: large_share = 1.0_wp/16  ! of a row's largest entry
   real(wp), parameter :: cancellation = 0.1_wp  ! what the large entries of a difference add up to, likewise

   type :: meshes_t
      integer, allocatable :: leader(:)  !< n: one variable of the same mesh function, or 0
      real(wp), allocatable :: low(:), high(:)  !< m: a row's entries between these are explained by the mesh
   end type meshes_t
contains
   !> The matrix is for variables in those units; all else is in the caller's. Nothing is allocated if n is small.
   pure subroutine find_meshes(matrix, unit, meshes, failed)
      type(sparse_matrix_t), intent(in) :: matrix
      real(wp), intent(in) :: unit(:)
      type(meshes_t), intent(out) :: meshes
      logical, intent(inout) :: failed
      integer, allocatable :: first(:), points(:)  ! a variable of each difference; the size of each leader's mesh
      integer :: i, j, k
      if (matrix%columns < least_points) return
      call reserve(meshes%leader, matrix%columns, failed)
      call reserve(points, matrix%columns, failed)
      call reserve(meshes%low, matrix%rows, failed)
      call reserve(meshes%high, matrix%rows, failed)
      call reserve(first, matrix%rows, failed)
      if (failed) return
      associate (leader => meshes%leader, high => meshes%high, total => meshes%low, row => matrix%row)
         do j = 1, matrix%columns
            leader(j) = j
            do k = matrix%start(j), matrix%start(j + 1) - 1
               high(row(k)) = max(high(row(k)), large_share*abs(matrix%value(k))/unit(j))
            end do
         end do
         do j = 1, matrix%columns
            do k = matrix%start(j), matrix%start(j + 1) - 1
               if (abs(matrix%value(k)) > high(row(k))*unit(j)) total(row(k)) = total(row(k)) + matrix%value(k)/unit(j)
            end do
         end do
         where (abs(total) > (cancellation/large_share)*high) high = 0
         do j = 1, matrix%columns
            do k = matrix%start(j), matrix%start(j + 1) - 1
               i = row(k)
               if (high(i) == 0 .or. abs(matrix%value(k)) <= high(i)*unit(j)) cycle
               if (first(i) == 0) first(i) = j
               call join(leader, first(i), j)
            end do
         end do
         do j = 1, matrix%columns
            leader(j) = leader(leader(j))
            points(leader(j)) = points(leader(j)) + 1
         end do
         if (maxval(points) < least_points) high = 0
         meshes%low(:) = high/real(maxval(points), wp)**2  ! a second difference has the square of the spacing
         do j = 1, matrix%columns
            if (points(leader(j)) < least_points) leader(j) = 0
            ! A row that holds one power of the spacing may hold any, as in collocation.
            do k = matrix%start(j), matrix%start(j + 1) - 1
               associate (entry => abs(matrix%value(k))/unit(j), low => meshes%low(row(k)))
                  if (low <= entry .and. entry <= high(row(k))) low = 0
               end associate
            end do
         end do
      end associate
   end subroutine find_meshes

   !> Unites two sets, and halves the paths to their leaders. A variable's leader never comes after it.
   pure subroutine join(leader, one, other)
      integer, intent(inout) :: leader(:)
      integer, intent(in) :: one, other
      integer :: ends(2), side
      ends = [one, other]
      do side = 1, 2
         associate (j => ends(side))
            do while (leader(j) /= j)
               leader(j) = leader(leader(j))
               j = leader(j)
            end do
         end associate
      end do
      leader(maxval(ends)) = minval(ends)
   end subroutine join
end module pynag_meshes
