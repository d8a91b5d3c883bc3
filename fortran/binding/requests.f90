!> What one step of a solve asks of Python and tells it, as the bits of one integer.
module pynag_requests
   use pynag_exchange, only: exchange_t
   implicit none (type, external)
   private
   public :: function_requests

   integer, parameter, public :: asks_rows = 1, asks_jacobian = 2, asks_objective = 4, asks_gradient = 8
   integer, parameter, public :: asks_hessian = 16
   integer, parameter, public :: asks_survey = 32  !< the first evaluation, which also gives the sizes of the blocks
   integer, parameter, public :: asks_anything = 63
   integer, parameter, public :: tells_text = 64  !< the transcript has lines
   integer, parameter, public :: tells_iterate = 128  !< there is a new iterate, the first included
   integer, parameter, public :: tells_done = 256
contains
   pure integer function function_requests(exchange) result(request)
      type(exchange_t), intent(in) :: exchange
      request = merge(asks_rows, 0, exchange%constraints%wants_value) &
                + merge(asks_jacobian, 0, exchange%constraints%wants_derivative) &
                + merge(asks_objective, 0, exchange%objective%wants_value) &
                + merge(asks_gradient, 0, exchange%objective%wants_derivative)
   end function function_requests
end module pynag_requests
