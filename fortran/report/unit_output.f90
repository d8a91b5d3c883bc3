!> Lines written to Fortran units.
module pynag_unit_output
   use pynag_lines, only: lines_t, to_advisory
   implicit none (type, external)
   private
   public :: write_lines
contains
   !> Writes the lines and forgets them. A negative unit can be one from NEWUNIT. One that cannot be written is
   !> silence: a solve does not die for its log.
   subroutine write_lines(lines, advisory, monitoring)
      type(lines_t), intent(inout) :: lines
      integer, intent(in) :: advisory, monitoring
      integer :: k, status
      do k = 1, lines%count
         associate (line => lines%items(k))
            ! allow(unchecked-stat)
            write (merge(advisory, monitoring, line%destination == to_advisory), "(a)", iostat=status) trim(line%text)
         end associate
      end do
      lines%count = 0
   end subroutine write_lines
end module pynag_unit_output
