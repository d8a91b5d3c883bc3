!> A row of a log. Its heading and its values come from the same calls, so that they cannot drift apart.
module pynag_rows
   use pynag_lines, only: lines_t, line_length
   use pynag_fields, only: right
   implicit none (type, external)
   private
   public :: row_t, add_row

   type :: row_t
      character(len=line_length) :: heading = "", values = ""
      integer, private :: width = 0
   contains
      procedure, non_overridable :: put
   end type row_t
contains
   pure subroutine put(row, title, field)
      class(row_t), intent(inout) :: row
      character(len=*), intent(in) :: title, field
      row%heading(row%width + 1:) = right(title, len(field))
      row%values(row%width + 1:) = field
      row%width = min(row%width + len(field), line_length)
   end subroutine put

   !> The heading is repeated unless it is the one in force. Whatever comes between two rows blanks that.
   pure subroutine add_row(lines, to, row, heading_in_force)
      type(lines_t), intent(inout) :: lines
      integer, intent(in) :: to
      type(row_t), intent(in) :: row
      character(len=line_length), intent(inout) :: heading_in_force
      if (row%heading /= heading_in_force) call lines%add_heading(to, row%heading)
      heading_in_force = row%heading
      call lines%add(to, row%values)
   end subroutine add_row
end module pynag_rows
