!> E04UGF without its callbacks, as Python calls it. sizes holds N, M, NCNLN, NONLN, NJNLN, IOBJ and NNZ.
!> Python checks the sizes first, and then the length of every array.
module pynag_sparse_calls
   use, intrinsic :: iso_c_binding, only: c_int, c_int8_t, c_int64_t, c_double
   use pynag_problem, only: start_t, result_t
   use pynag_exchange, only: request_done, request_functions, reply_ok
   use pynag_option_names, only: option_count
   use pynag_relay, only: name_length
   use pynag_sparse_arguments, only: sparse_sizes_t, fault_length, check_sizes, take_arguments, jacobian_entries, &
                                     sparse_ifail, return_result
   use pynag_requests, only: function_requests, tells_text, tells_done
   use pynag_option_calls, only: decoded, put_text, text_room
   use pynag_handle, only: handle_t, new_handle, handle_at
   implicit none (type, external)
   private
contains
   pure type(sparse_sizes_t) function named(sizes)
      integer(c_int), intent(in) :: sizes(7)
      named = sparse_sizes_t(sizes(1), sizes(2), sizes(3), sizes(4), sizes(5), sizes(6), sizes(7))
   end function named

   pure subroutine check_sparse_sizes(sizes, message) bind(c, name="pynag_check_sparse_sizes")
      integer(c_int), intent(in) :: sizes(7)
      integer(c_int8_t), intent(out) :: message(text_room)
      character(len=fault_length) :: fault
      call check_sizes(named(sizes), "C", 1, fault)
      call put_text(fault, message)
   end subroutine check_sparse_sizes

   !> If the solve cannot begin, nnzjac is -1 and the message says why; it is blank if memory ran out.
   subroutine create_sparse(values, sizes, a, ha, ka, bl, bu, warm, xs, istate, clamda, name_bytes, names, address, &
                            nnzjac, message) bind(c, name="pynag_create_sparse")
      real(c_double), intent(in) :: values(option_count)
      integer(c_int), intent(in) :: sizes(7), warm, name_bytes
      real(c_double), intent(in) :: a(sizes(7)), bl(sizes(1) + sizes(2)), bu(sizes(1) + sizes(2))
      real(c_double), intent(in) :: xs(sizes(1) + sizes(2)), clamda(sizes(1) + sizes(2))
      integer(c_int), intent(in) :: ha(sizes(7)), ka(sizes(1) + 1), istate(sizes(1) + sizes(2))
      integer(c_int8_t), intent(in) :: names(name_bytes)
      integer(c_int64_t), intent(out) :: address
      integer(c_int), intent(out) :: nnzjac
      integer(c_int8_t), intent(out) :: message(text_room)
      type(handle_t), pointer :: handle
      type(start_t) :: first_point
      character(len=name_length), allocatable :: labels(:)
      character(len=fault_length) :: fault
      logical :: failed
      integer :: status, k

      nnzjac = -1
      call put_text("", message)
      call new_handle(decoded(values), handle, address)
      if (address == 0) return
      allocate (handle%sparse_solve, stat=status)
      if (status /= 0) return
      handle%lines => handle%sparse_solve%report%lines
      call take_arguments(handle%sparse_solve, decoded(values), handle%printing, named(sizes), a, ha, ka, bl, bu, &
                          merge("W", "C", warm /= 0), xs, istate, clamda, first_point, fault, failed)
      call put_text(fault, message)
      if (fault /= "" .or. failed) return
      call handle%sparse_solve%begin(first_point, quote_resolved=.false.)
      if (handle%prints) then
         if (name_bytes > 0) allocate (labels(name_bytes/name_length), stat=status)
         if (status /= 0) return
         do k = 1, name_bytes/name_length
            labels(k) = transfer(names((k - 1)*name_length + 1:k*name_length), labels(k))
         end do
         call handle%sparse_solve%open_report("E04UGF", handle%printing, handle%one_stream, first_point%warm, labels)
      end if
      nnzjac = jacobian_entries(handle%sparse_solve%problem)
   end subroutine create_sparse

   !> Takes the answer to the last request, and gives the next, with the derivatives that it wants marked as unset.
   subroutine step_sparse(address, reply, objf, nonln, objgrd, ncnln, f, nnzjac, fjac, n, x, request) &
      bind(c, name="pynag_step_sparse")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: reply, nonln, ncnln, nnzjac, n
      real(c_double), intent(in) :: objf, f(ncnln)
      real(c_double), intent(inout) :: objgrd(nonln), fjac(nnzjac), x(n)
      integer(c_int), intent(out) :: request
      type(handle_t), pointer :: handle
      handle => handle_at(address)
      associate (exchange => handle%sparse_solve%engine%exchange)
         exchange%reply = reply
         if (exchange%request == request_functions .and. reply == reply_ok) then
            if (exchange%constraints%wants_value) exchange%constraints%value(:) = f
            if (exchange%constraints%wants_derivative) exchange%constraints%derivative(:) = fjac
            if (exchange%objective%wants_value) exchange%objective%value(1) = objf
            if (exchange%objective%wants_derivative) exchange%objective%derivative(:) = objgrd
         end if
         call handle%sparse_solve%advance()
         request = merge(tells_done, 0, exchange%request == request_done)
         if (exchange%request == request_functions) then
            request = function_requests(exchange)
            x = exchange%x(:n)
            if (exchange%constraints%wants_derivative) fjac = exchange%constraints%derivative
            if (exchange%objective%wants_derivative) objgrd = exchange%objective%derivative
         end if
         if (handle%lines%count > 0) request = ior(request, tells_text)
      end associate
   end subroutine step_sparse

   !> counts holds IFAIL, NS, NINF and the major and minor iterations; measures holds OBJ and SINF.
   subroutine finish_sparse(address, nnz, a, total, xs, istate, clamda, counts, measures, message) &
      bind(c, name="pynag_finish_sparse")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: nnz, total
      real(c_double), intent(inout) :: a(nnz), xs(total), clamda(total), measures(2)
      integer(c_int), intent(inout) :: istate(total), counts(5)
      integer(c_int8_t), intent(out) :: message(text_room)
      integer, parameter :: mode_of_stop = -2
      type(handle_t), pointer :: handle
      type(result_t) :: result
      handle => handle_at(address)
      call handle%sparse_solve%finish(result)
      call return_result(handle%sparse_solve%problem, result, a, counts(2), xs, istate, clamda, counts(3), &
                         measures(2), measures(1))
      counts(1) = sparse_ifail(result%status, mode_of_stop)
      counts(4:5) = [result%major_iterations, result%minor_iterations]
      call put_text(handle%sparse_solve%message(result), message)
   end subroutine finish_sparse
end module pynag_sparse_calls
