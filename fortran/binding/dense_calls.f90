!> The dense routines without their callbacks, as Python calls them. sizes holds N, NCLIN, NCNLN and M.
!> The solve works in Python's own arrays, which Python keeps alive and in place until it has released the solve.
module pynag_dense_calls
   use, intrinsic :: iso_c_binding, only: c_int, c_int8_t, c_int64_t, c_double, c_null_ptr, c_loc, c_f_pointer
   use pynag_exchange, only: reply_stop
   use pynag_option_names, only: option_count
   use pynag_resolution, only: printing_t, printing_from
   use pynag_dense_resolution, only: dense_sizes_t, dense_settings_t, dense_settings
   use pynag_dense_report, only: dense_printing
   use pynag_data_checks, only: fault_length
   use pynag_dense_arrays, only: dense_arrays_t
   use pynag_dense_arguments, only: check_dense_sizes, check_dense_data
   use pynag_dense_solve, only: dense_solve_t, begin_dense, step_dense, stop_dense, callback_mode, irevcm_of, &
                                asks_nothing_more
   use pynag_option_calls, only: decoded, put_text, text_room
   use pynag_handle, only: handle_t
   implicit none (type, external)
   private

   integer, parameter :: standard_output = 6  !< the unit by which Python says that the two streams are one
   character(len=11), parameter :: routines(0:3) = [character(len=11) :: "E04UCF", "E04UFF", "E04USF", "nag_nlp_sol"]

   type :: dense_handle_t
      type(dense_solve_t) :: solve
      type(dense_arrays_t) :: arrays
      type(handle_t) :: text  !< only its lines are used, so that Python takes them as it does those of any solve
   end type dense_handle_t
contains
   pure subroutine check_sizes(sizes, least_squares, message) bind(c, name="pynag_check_dense_sizes")
      integer(c_int), intent(in) :: sizes(4), least_squares
      integer(c_int8_t), intent(out) :: message(text_room)
      character(len=fault_length) :: fault
      fault = ""
      call check_dense_sizes(dense_sizes_t(sizes(1), sizes(2), sizes(3), sizes(4)), least_squares /= 0, fault)
      call put_text(fault, message)
   end subroutine check_sizes

   !> If the solve cannot begin, the address is 0 and the message says why; it is blank if memory ran out.
   subroutine create_dense(values, routine, sizes, a, bl, bu, y, x, c, cjac, f, fjac, objf, clamda, r, istate, &
                           address, text_address, message) bind(c, name="pynag_create_dense")
      real(c_double), intent(in) :: values(option_count)
      integer(c_int), intent(in) :: routine, sizes(4)
      real(c_double), intent(inout), target :: a(sizes(2), sizes(1)), cjac(sizes(3), sizes(1)), r(sizes(1), sizes(1))
      real(c_double), intent(inout), target :: bl(sum(sizes(:3))), bu(sum(sizes(:3))), clamda(sum(sizes(:3)))
      real(c_double), intent(inout), target :: y(sizes(4)), f(sizes(4)), fjac(max(sizes(4), 1), sizes(1))
      real(c_double), intent(inout), target :: x(sizes(1)), c(sizes(3)), objf(1)
      integer(c_int), intent(inout), target :: istate(sum(sizes(:3)))
      integer(c_int64_t), intent(out) :: address, text_address
      integer(c_int8_t), intent(out) :: message(text_room)
      type(dense_handle_t), pointer :: handle
      type(dense_arrays_t) :: arrays
      type(dense_sizes_t) :: named
      type(dense_settings_t) :: settings
      type(printing_t) :: levels
      character(len=fault_length) :: fault
      integer :: status
      address = 0
      text_address = 0
      named = dense_sizes_t(sizes(1), sizes(2), sizes(3), sizes(4))
      arrays = dense_arrays_t(bl=bl, bu=bu, y=y, x=x, c=c, f=f, clamda=clamda, objf=objf(1), istate=istate)
      arrays%a%stored => a
      arrays%cjac%stored => cjac
      arrays%fjac%stored => fjac
      arrays%r%stored => r
      settings = dense_settings(decoded(values), named)
      fault = ""
      call check_dense_data(named, settings, arrays, fault)
      call put_text(fault, message)
      if (fault /= "") return
      allocate (handle, stat=status)
      if (status /= 0) return
      handle%arrays = arrays
      levels = printing_from(decoded(values), 0)
      call begin_dense(handle%solve, trim(routines(routine)), named, settings, &
                       dense_printing(levels, levels%monitoring_unit == standard_output), arrays)
      handle%text%lines => handle%solve%report%lines
      address = transfer(c_loc(handle), address)
      text_address = transfer(c_loc(handle%text), address)
   end subroutine create_dense

   function handle_at(address) result(handle)
      integer(c_int64_t), intent(in) :: address
      type(dense_handle_t), pointer :: handle
      call c_f_pointer(transfer(address, c_null_ptr), handle)
   end function handle_at

   !> irevcm is 0 at the end, and -1 if there is nothing to evaluate. Python takes any lines before the next step.
   subroutine step(address, reply, irevcm, mode, first_call, lines) bind(c, name="pynag_step_dense")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: reply
      integer(c_int), intent(out) :: irevcm, mode, first_call, lines
      integer, parameter :: mode_of_stop = -2
      type(dense_handle_t), pointer :: handle
      handle => handle_at(address)
      associate (solve => handle%solve)
         solve%reply = reply
         if (reply == reply_stop) call stop_dense(solve, mode_of_stop)
         call step_dense(solve, handle%arrays)
         irevcm = irevcm_of(solve)
         if (irevcm == 0 .and. solve%asks /= asks_nothing_more) irevcm = -1
         mode = callback_mode(solve)
         first_call = merge(1, 0, solve%first_call)
         lines = solve%report%lines%count
      end associate
   end subroutine step

   subroutine read_outcome(address, ifail, majors, minors, message) bind(c, name="pynag_read_dense")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(out) :: ifail, majors, minors
      integer(c_int8_t), intent(out) :: message(text_room)
      type(dense_handle_t), pointer :: handle
      handle => handle_at(address)
      ifail = handle%solve%ifail
      majors = handle%solve%result%major_iterations
      minors = handle%solve%result%minor_iterations
      call put_text(handle%solve%message, message)
   end subroutine read_outcome

   subroutine release(address) bind(c, name="pynag_release_dense")
      integer(c_int64_t), intent(in) :: address
      type(dense_handle_t), pointer :: handle
      handle => handle_at(address)
      deallocate (handle)
   end subroutine release
end module pynag_dense_calls
