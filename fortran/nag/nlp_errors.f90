!> The error codes of nag_nlp_sol, and how they reach its caller.
module pynag_nlp_errors
   use pynag_text, only: as_text
   use pynag_lines, only: lines_t, to_advisory
   use nag_error_handling, only: nag_error
   use pynag_unit_output, only: write_lines
   implicit none (type, external)
   private
   public :: raise

   !> The hundreds are the level.
   integer, parameter, public :: code_stopped = 201, code_invalid_value = 301, code_invalid_shape = 302
   integer, parameter, public :: code_inconsistent_shapes = 303, code_absent = 305, code_out_of_memory = 320
   integer, parameter, public :: code_of_ifail(0:7) = [0, 101, 202, 203, 102, 204, 204, 205]
contains
   subroutine raise(code, message, error)
      integer, intent(in) :: code
      character(len=*), intent(in) :: message
      type(nag_error), intent(inout), optional :: error
      character(len=*), parameter :: kinds(3) = [character(len=11) :: "Warning", "Failure", "Fatal error"]
      type(nag_error) :: handling
      type(lines_t) :: lines
      integer :: k
      if (present(error)) handling = error
      handling%code = code
      handling%level = code/100
      handling%msg = ""
      if (code /= 0) then
         call lines%add(to_advisory, " ** " // trim(kinds(handling%level)) // " reported by nag_nlp_sol: level = " // &
                        as_text(handling%level) // ", code = " // as_text(code))
         call lines%add_paragraph(to_advisory, " ** ", message)
         do k = 2, min(lines%count, size(handling%msg) + 1)
            handling%msg(k - 1) = lines%items(k)%text(5:84)
         end do
         if (handling%level >= handling%halt_level) call lines%add(to_advisory, " ** Execution halted")
         if (handling%level >= min(handling%print_level, handling%halt_level)) then
            call write_lines(lines, handling%unit, handling%unit)
         end if
         if (handling%level >= handling%halt_level) stop 1, quiet=.true.
      end if
      if (present(error)) error = handling
   end subroutine raise
end module pynag_nlp_errors
