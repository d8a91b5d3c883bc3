!> OpenBLAS takes a buffer of 128 MB at its first call, and if that is refused it tries again for ever. A solve that
!> may use up a limited address space therefore makes a first call before it allocates anything itself.
module pynag_blas_buffer
   use, intrinsic :: iso_fortran_env, only: int8
   use pynag_kinds, only: wp
   use pynag_lapack, only: dpotrf
   implicit none (type, external)
   private
   public :: claim_blas_buffer

   integer, parameter :: buffer_bytes = 129*2**20
   integer, parameter :: least_size = 1000  ! a smaller problem takes too little memory to be worth the system calls
contains
   !> Does nothing if there is no room: the buffer may be there already, or never be needed.
   subroutine claim_blas_buffer(problem_size)
      integer, intent(in) :: problem_size  !< variables and rows
      integer(int8), allocatable, volatile :: room(:)
      real(wp) :: one(1, 1)
      integer :: status
      if (problem_size < least_size) return
      allocate (room(buffer_bytes), stat=status)
      if (status /= 0) return
      deallocate (room)
      one = 1
      call dpotrf("L", 1, one, 1, status)
   end subroutine claim_blas_buffer
end module pynag_blas_buffer
