!> The unit numbers that programs for the Fortran 90 library read from and write to.
module nag_examples_io
   use, intrinsic :: iso_fortran_env, only: nag_std_in => input_unit, nag_std_out => output_unit
   implicit none (type, external)
   private
   public :: nag_std_in, nag_std_out
end module nag_examples_io
