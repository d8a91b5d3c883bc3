!> What Python holds of a solve: the address of a handle, which it releases when it has finished.
!> The lines of the report wait there until Python has taken them.
module pynag_handle
   use, intrinsic :: iso_c_binding, only: c_int, c_int8_t, c_int64_t, c_null_ptr, c_loc, c_f_pointer
   use pynag_problem, only: curvature_t
   use pynag_keywords, only: options_t
   use pynag_resolution, only: printing_t, printing_from
   use pynag_lines, only: lines_t
   use pynag_relay, only: relay_t
   use pynag_model_solve, only: model_solve_t
   use pynag_option_calls, only: put_text, text_room
   implicit none (type, external)
   private
   public :: handle_t, new_handle, handle_at

   type :: handle_t
      type(model_solve_t), allocatable :: model_solve  !< of minimize
      type(relay_t), allocatable :: sparse_solve  !< of e04ugf
      type(lines_t), pointer :: lines => null()  !< in the report of whichever solve there is
      type(curvature_t) :: curvature  !< between the call that tells Python its size and the call that takes it
      integer, allocatable :: plan(:)  !< likewise
      integer(c_int64_t) :: ticks = 0  !< of the system clock, spent in steps
      type(printing_t) :: printing
      logical :: prints = .false.
      logical :: brief = .false.  !< the report leaves out the parameters
      logical :: one_stream = .false.  !< the monitoring file is the print file
      integer :: lines_taken = 0
   end type handle_t
contains
   !> The address is 0 if there is no memory.
   subroutine new_handle(options, handle, address)
      type(options_t), intent(in) :: options
      type(handle_t), pointer, intent(out) :: handle
      integer(c_int64_t), intent(out) :: address
      integer, parameter :: standard_output = 6  ! the unit by which Python says that the streams are one
      integer :: status
      address = 0
      allocate (handle, stat=status)
      if (status /= 0) return
      address = transfer(c_loc(handle), address)
      handle%printing = printing_from(options, 0)
      handle%prints = handle%printing%major_level > 0 .or. handle%printing%minor_level > 0
      handle%one_stream = handle%printing%monitoring_unit == standard_output
   end subroutine new_handle

   function handle_at(address) result(handle)
      integer(c_int64_t), intent(in) :: address
      type(handle_t), pointer :: handle
      call c_f_pointer(transfer(address, c_null_ptr), handle)
   end function handle_at

   subroutine release(address) bind(c, name="pynag_release")
      integer(c_int64_t), intent(in) :: address
      type(handle_t), pointer :: handle
      handle => handle_at(address)
      deallocate (handle)
   end subroutine release

   !> The oldest line that Python has not had. The destination is 0 if there is none.
   subroutine next_line(address, destination, text) bind(c, name="pynag_next_line")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(out) :: destination
      integer(c_int8_t), intent(inout) :: text(text_room)
      type(handle_t), pointer :: handle
      handle => handle_at(address)
      associate (lines => handle%lines, taken => handle%lines_taken)
         if (taken < lines%count) then
            taken = taken + 1
            destination = lines%items(taken)%destination
            call put_text(lines%items(taken)%text, text)
         else
            destination = 0
            taken = 0
            lines%count = 0
         end if
      end associate
   end subroutine next_line
end module pynag_handle
