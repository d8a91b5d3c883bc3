!> The messages between the engine and whoever evaluates the problem's functions.
module pynag_exchange
   use pynag_kinds, only: wp
   implicit none (type, external)
   private
   public :: exchange_t, function_request_t, unset
   public :: request_done, request_functions, request_hessian, request_report
   public :: reply_ok, reply_undefined, reply_stop

   integer, parameter :: request_done = 0
   integer, parameter :: request_functions = 1  !< fill what constraints and objective ask for, in that order
   integer, parameter :: request_hessian = 2  !< fill hessian
   integer, parameter :: request_report = 3  !< nothing to fill: the journal has records, or much work was done

   integer, parameter :: reply_ok = 0
   integer, parameter :: reply_undefined = 1  !< no values at this x; NaN or infinity says the same
   integer, parameter :: reply_stop = 2  !< allowed after any request

   !> What derivative holds when it is requested, so that entries the caller does not know can be told.
   real(wp), parameter :: unset = -1.1111222233334444e77_wp

   type :: function_request_t
      logical :: wants_value = .false., wants_derivative = .false.
      !> The objective has one value and a dense gradient, or residuals and their Jacobian by columns.
      !> The constraints have nonlinear_rows values and the entries of F' in storage order.
      real(wp), allocatable :: value(:), derivative(:)
   end type function_request_t

   type :: exchange_t
      integer :: request = request_done
      integer :: reply = reply_ok  !< advance resets it
      real(wp), allocatable :: x(:)  !< n, within the bounds unless evaluation_rules_t%oversteps
      type(function_request_t) :: objective, constraints
      logical :: differencing = .false.  !< x is a probe for a difference or a check, not a possible iterate
      logical :: checking = .false.  !< it is for a check of first derivatives
      !> hessian = objective_weight f'' + sum of row_weights(i) F_i'', in the order of problem%hessian.
      real(wp) :: objective_weight = 1
      real(wp), allocatable :: row_weights(:), hessian(:)
   end type exchange_t
end module pynag_exchange
