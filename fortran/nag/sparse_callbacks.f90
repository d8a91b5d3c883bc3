!> E04UGF's protocol with CONFUN and OBJFUN: their order, MODE and NSTATE.
module pynag_sparse_callbacks
   use pynag_kinds, only: wp
   use pynag_exchange, only: exchange_t, function_request_t, reply_undefined, reply_stop
   use pynag_sparse_arguments, only: sparse_sizes_t
   implicit none (type, external)
   private
   public :: confun_interface, objfun_interface, callbacks_t, serve, make_last_calls

   abstract interface
      subroutine confun_interface(mode, ncnln, njnln, nnzjac, x, f, fjac, nstate, iuser, ruser)
         import :: wp
         implicit none (type, external)
         integer, intent(inout) :: mode, iuser(*)
         integer, intent(in) :: ncnln, njnln, nnzjac, nstate
         real(wp), intent(in) :: x(njnln)
         real(wp), intent(inout) :: f(ncnln), fjac(nnzjac), ruser(*)
      end subroutine confun_interface

      subroutine objfun_interface(mode, nonln, x, objf, objgrd, nstate, iuser, ruser)
         import :: wp
         implicit none (type, external)
         integer, intent(inout) :: mode, iuser(*)
         integer, intent(in) :: nonln, nstate
         real(wp), intent(in) :: x(nonln)
         real(wp), intent(inout) :: objf, objgrd(nonln), ruser(*)
      end subroutine objfun_interface
   end interface

   type :: callbacks_t
      procedure(confun_interface), pointer, nopass :: confun => null()
      procedure(objfun_interface), pointer, nopass :: objfun => null()
      logical :: confun_called = .false., objfun_called = .false.
      integer :: mode = 0  !< as the latest call returned it
   end type callbacks_t

   !> MODE = 1, for derivatives alone, is never sent: it is the branch that drivers have tested least.
   integer, parameter :: values_only = 0, values_and_derivatives = 2
contains
   subroutine serve(callbacks, sizes, exchange, iuser, ruser)
      type(callbacks_t), intent(inout) :: callbacks
      type(sparse_sizes_t), intent(in) :: sizes
      type(exchange_t), intent(inout) :: exchange
      integer, intent(inout) :: iuser(*)
      real(wp), intent(inout) :: ruser(*)
      callbacks%mode = 0
      associate (request => exchange%constraints)
         if (request%wants_value .or. request%wants_derivative) then
            callbacks%mode = mode_of(request)
            call call_confun(callbacks, sizes, exchange, merge(0, 1, callbacks%confun_called), iuser, ruser)
         end if
      end associate
      associate (request => exchange%objective)
         if ((request%wants_value .or. request%wants_derivative) .and. callbacks%mode >= 0) then
            callbacks%mode = mode_of(request)
            call call_objfun(callbacks, sizes, exchange, merge(0, 1, callbacks%objfun_called), iuser, ruser)
         end if
      end associate
      if (callbacks%mode == -1) exchange%reply = reply_undefined
      if (callbacks%mode < -1) exchange%reply = reply_stop
   end subroutine serve

   !> Shows the final point to each callback that has been called before. What they return is not read.
   subroutine make_last_calls(callbacks, sizes, exchange, x, nstate, iuser, ruser)
      type(callbacks_t), intent(inout) :: callbacks
      type(sparse_sizes_t), intent(in) :: sizes
      type(exchange_t), intent(inout) :: exchange
      real(wp), intent(in) :: x(:)
      integer, intent(in) :: nstate
      integer, intent(inout) :: iuser(*)
      real(wp), intent(inout) :: ruser(*)
      exchange%x = x
      callbacks%mode = values_only
      if (callbacks%confun_called) call call_confun(callbacks, sizes, exchange, nstate, iuser, ruser)
      callbacks%mode = values_only
      if (callbacks%objfun_called) call call_objfun(callbacks, sizes, exchange, nstate, iuser, ruser)
   end subroutine make_last_calls

   pure integer function mode_of(request) result(mode)
      type(function_request_t), intent(in) :: request
      mode = merge(values_and_derivatives, values_only, request%wants_derivative)
   end function mode_of

   subroutine call_confun(callbacks, sizes, exchange, nstate, iuser, ruser)
      type(callbacks_t), intent(inout) :: callbacks
      type(sparse_sizes_t), intent(in) :: sizes
      type(exchange_t), intent(inout) :: exchange
      integer, intent(in) :: nstate
      integer, intent(inout) :: iuser(*)
      real(wp), intent(inout) :: ruser(*)
      procedure(confun_interface), pointer :: confun  ! gfortran 12 cannot pass IUSER(*) to a component
      confun => callbacks%confun
      callbacks%confun_called = .true.
      associate (c => exchange%constraints)
         call confun(callbacks%mode, sizes%ncnln, sizes%njnln, size(c%derivative), exchange%x, c%value, c%derivative, &
                     nstate, iuser, ruser)
      end associate
   end subroutine call_confun

   subroutine call_objfun(callbacks, sizes, exchange, nstate, iuser, ruser)
      type(callbacks_t), intent(inout) :: callbacks
      type(sparse_sizes_t), intent(in) :: sizes
      type(exchange_t), intent(inout) :: exchange
      integer, intent(in) :: nstate
      integer, intent(inout) :: iuser(*)
      real(wp), intent(inout) :: ruser(*)
      procedure(objfun_interface), pointer :: objfun
      objfun => callbacks%objfun
      callbacks%objfun_called = .true.
      call objfun(callbacks%mode, sizes%nonln, exchange%x, exchange%objective%value(1), exchange%objective%derivative, &
                  nstate, iuser, ruser)
   end subroutine call_objfun
end module pynag_sparse_callbacks
