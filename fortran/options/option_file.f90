!> The frame of an options file: lines up to Begin are skipped, and each line from there to End is one option.
!> The caller owns the input, so the same code serves a Fortran unit and Python.
!>
!>    type(option_file_t) :: file
!>    until the lines run out or file%stage == after_end:
!>       call take_line(file, sparse_keywords, line, options, outcome)   ! outcome%cause starts "line 7: "
!>    then file_inform(file) is the manual's INFORM, and frame_fault(file) says what the frame lacks, if anything
module pynag_option_file
   use pynag_keywords, only: keyword_t, options_t, outcome_t, option_accepted, option_invalid
   use pynag_option_parser, only: parse_option, opens_with, longest_line
   use pynag_text, only: as_text
   implicit none (type, external)
   private
   public :: option_file_t, take_line, file_inform, frame_fault, read_line, before_begin, after_end
   public :: inform_ok, inform_bad_unit, inform_invalid

   integer, parameter :: before_begin = 0, inside_frame = 1, after_end = 2
   integer, parameter :: inform_ok = 0, inform_bad_unit = 1, inform_no_end = 2, inform_no_begin = 3, inform_invalid = 5
   !> A file that passes this or longest_line is taken for the wrong file, and the reading ends there.
   integer, parameter :: most_lines = 1000000

   type :: option_file_t
      integer :: stage = before_begin
      integer :: lines = 0, invalid_lines = 0
      logical, private :: within_line_end = .false.
   end type option_file_t
contains
   pure subroutine take_line(file, keywords, line, options, outcome)
      type(option_file_t), intent(inout) :: file
      type(keyword_t), intent(in) :: keywords(:)
      character(len=*), intent(in) :: line
      type(options_t), intent(inout) :: options
      type(outcome_t), intent(out) :: outcome
      ! Read as bytes, UTF-16's CR LF is two line ends with a zero byte between them.
      file%within_line_end = line == char(0) .and. .not. file%within_line_end
      if (file%within_line_end) return
      file%lines = file%lines + 1
      if (file%lines > most_lines .or. len(line) > longest_line) then
         file%stage = after_end
         file%invalid_lines = file%invalid_lines + 1
         outcome = outcome_t(option_invalid, 0, "line " // as_text(file%lines) // ": an options file can have " // &
                             as_text(most_lines) // " lines of " // as_text(longest_line) // " bytes at most")
      else if (file%stage == before_begin) then
         if (opens_with(line, "begin")) file%stage = inside_frame
      else if (file%stage == inside_frame) then
         if (opens_with(line, "end")) then
            file%stage = after_end
         else
            call parse_option(keywords, line, options, outcome)
            if (outcome%verdict == option_invalid) file%invalid_lines = file%invalid_lines + 1
            if (outcome%verdict /= option_accepted) then
               outcome%cause = "line " // as_text(file%lines) // ": " // trim(outcome%cause)
            end if
         end if
      end if
   end subroutine take_line

   pure integer function file_inform(file) result(inform)
      type(option_file_t), intent(in) :: file
      inform = merge(inform_invalid, inform_ok, file%invalid_lines > 0)
      if (file%stage == before_begin) inform = inform_no_begin
      if (file%stage == inside_frame) inform = inform_no_end
   end function file_inform

   pure character(len=80) function frame_fault(file) result(cause)
      type(option_file_t), intent(in) :: file
      cause = ""
      if (file%stage == before_begin) cause = "the options file has no line that starts with Begin"
      if (file%stage == inside_frame) cause = "the options file ends at line " // as_text(file%lines) // " with no End"
   end function frame_fault

   !> The next record of a formatted unit, or enough of it to show that it is too long.
   !> found is false at the end of the file or on an error.
   subroutine read_line(unit, line, found)
      integer, intent(in) :: unit
      character(len=:), allocatable, intent(out) :: line
      logical, intent(out) :: found
      character(len=256) :: piece
      integer :: length, status
      line = ""
      do while (len(line) <= longest_line)
         length = 0
         read (unit, "(a)", advance="no", size=length, iostat=status) piece
         line = line // piece(:length)
         if (status /= 0) exit
      end do
      found = is_iostat_eor(status) .or. len(line) > 0
   end subroutine read_line
end module pynag_option_file
