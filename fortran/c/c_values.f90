!> Strings, addresses and lines of output as they pass between Fortran and C.
module pynag_c_values
   use, intrinsic :: iso_c_binding, only: c_int, c_double, c_char, c_null_char, c_ptr, c_null_ptr, c_loc
   use pynag_lines, only: lines_t, to_monitoring
   implicit none (type, external)
   private
   public :: text_room, from_c, to_c, address_of, write_to_c

   integer, parameter :: text_room = 256

   interface
      subroutine write_line(sink, monitoring, text, length) bind(c, name="pynag_c_write")
         import :: c_ptr, c_int, c_char
         implicit none (type, external)
         type(c_ptr), value :: sink
         integer(c_int), value :: monitoring, length
         character(kind=c_char, len=1), intent(in) :: text(length)
      end subroutine write_line
   end interface
contains
   pure integer function length_of(string) result(length)
      character(kind=c_char, len=1), intent(in) :: string(*)
      length = 0
      do while (string(length + 1) /= c_null_char)
         length = length + 1
      end do
   end function length_of

   pure function from_c(string) result(text)
      character(kind=c_char, len=1), intent(in) :: string(*)
      character(len=length_of(string)) :: text
      integer :: k
      do k = 1, len(text)
         text(k:k) = string(k)
      end do
   end function from_c

   pure subroutine to_c(text, string)
      character(len=*), intent(in) :: text
      character(kind=c_char, len=1), intent(out) :: string(text_room)
      integer :: length
      length = min(len_trim(text), text_room - 1)
      string(:length + 1) = transfer(text(:length) // c_null_char, string, length + 1)
   end subroutine to_c

   !> Of a contiguous array that outlives the call. Null if it is empty or unallocated.
   type(c_ptr) function address_of(array)
      real(c_double), intent(in), target, optional :: array(:)
      address_of = c_null_ptr
      if (.not. present(array)) return
      if (size(array) > 0) address_of = c_loc(array(1))
   end function address_of

   subroutine write_to_c(lines, sink)
      type(lines_t), intent(inout) :: lines
      type(c_ptr), intent(in) :: sink
      integer :: k
      do k = 1, lines%count
         associate (line => lines%items(k))
            call write_line(sink, merge(1, 0, line%destination == to_monitoring), line%text, len_trim(line%text))
         end associate
      end do
      lines%count = 0
   end subroutine write_to_c
end module pynag_c_values
