!> Lines of text on their way out. A front door sends items(1:count) to their destinations and sets count to 0.
module pynag_lines
   implicit none (type, external)
   private
   public :: lines_t, to_advisory, to_monitoring, line_length

   integer, parameter :: to_advisory = 1, to_monitoring = 2
   integer, parameter :: line_length = 132  !< room for any line of a report

   type :: line_t
      integer :: destination = to_advisory
      character(len=line_length) :: text = ""
   end type line_t

   type :: lines_t
      integer :: count = 0
      type(line_t), allocatable :: items(:)
   contains
      procedure, non_overridable :: add, add_heading, add_paragraph
   end type lines_t
contains
   !> When memory runs out the line is dropped: the solve matters more than its log.
   pure subroutine add(lines, destination, text)
      class(lines_t), intent(inout) :: lines
      integer, intent(in) :: destination
      character(len=*), intent(in) :: text
      type(line_t), allocatable :: larger(:)
      integer :: room, status
      room = 0
      if (allocated(lines%items)) room = size(lines%items)
      if (lines%count == room) then
         allocate (larger(2*room + 16), stat=status)
         if (status /= 0) return
         if (room > 0) larger(:room) = lines%items
         call move_alloc(larger, lines%items)
      end if
      lines%count = lines%count + 1
      lines%items(lines%count)%destination = destination
      lines%items(lines%count)%text = text
   end subroutine add

   !> The text after a blank line.
   pure subroutine add_heading(lines, destination, text)
      class(lines_t), intent(inout) :: lines
      integer, intent(in) :: destination
      character(len=*), intent(in) :: text
      call lines%add(destination, "")
      call lines%add(destination, text)
   end subroutine add_heading

   !> The text broken at blanks into lines of less than 80 characters, each after the margin.
   pure subroutine add_paragraph(lines, destination, margin, text)
      class(lines_t), intent(inout) :: lines
      integer, intent(in) :: destination
      character(len=*), intent(in) :: margin, text
      integer :: first, last, width, break
      width = 79 - len(margin)
      first = 1
      do while (first <= len_trim(text))
         last = min(first + width - 1, len_trim(text))
         if (last < len_trim(text)) then
            break = index(text(first:last + 1), " ", back=.true.)
            if (break > 1) last = first + break - 1
         end if
         call lines%add(destination, margin // text(first:last))
         first = last + 1
      end do
   end subroutine add_paragraph
end module pynag_lines
