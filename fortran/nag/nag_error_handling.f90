!> The error argument of the Fortran 90 library.
module nag_error_handling
   use, intrinsic :: iso_fortran_env, only: output_unit
   implicit none (type, external)
   private
   public :: nag_error, nag_set_error

   !> Levels are 0 for success, 1 for a warning, 2 for a failure and 3 for a fatal error.
   type :: nag_error
      integer :: level = 0, code = 0
      integer :: halt_level = 2  !< from this level on the program stops
      integer :: print_level = 1  !< from this level on the message is printed
      integer :: unit = output_unit
      character(len=80) :: msg(6) = ""
   end type nag_error
contains
   pure subroutine nag_set_error(error, halt_level, print_level, unit)
      type(nag_error), intent(out) :: error
      integer, intent(in), optional :: halt_level, print_level, unit
      if (present(halt_level)) error%halt_level = halt_level
      if (present(print_level)) error%print_level = print_level
      if (present(unit)) error%unit = unit
   end subroutine nag_set_error
end module nag_error_handling
