!> A vector held as all its values and a list of where they may be nonzero.
module pynag_sparse_vector
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   implicit none (type, external)
   private
   public :: sparse_vector_t, reserve_vector, clear, put

   !> value is zero outside index(:count), which names no place twice.
   type :: sparse_vector_t
      integer :: count = 0
      integer, allocatable :: index(:)
      real(wp), allocatable :: value(:)
      real(wp) :: density = 0  !< running mean over the solves that ended in this vector
   end type sparse_vector_t
contains
   pure subroutine reserve_vector(v, length, failed)
      type(sparse_vector_t), intent(out) :: v
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      call reserve(v%index, length + 1, failed)  ! one spare place lets loops store before they test
      call reserve(v%value, length, failed)
   end subroutine reserve_vector

   pure subroutine clear(v)
      type(sparse_vector_t), intent(inout) :: v
      integer :: k
      if (v%count > size(v%value)/4) then
         v%value = 0
      else
         do k = 1, v%count
            v%value(v%index(k)) = 0
         end do
      end if
      v%count = 0
   end subroutine clear

   !> Sets an entry that is not yet listed.
   pure subroutine put(v, i, value)
      type(sparse_vector_t), intent(inout) :: v
      integer, intent(in) :: i
      real(wp), intent(in) :: value
      v%count = v%count + 1
      v%index(v%count) = i
      v%value(i) = value
   end subroutine put
end module pynag_sparse_vector
