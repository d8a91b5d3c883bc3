!> The Hessian of the Lagrangian itself, from the caller or from differences, in place of a quasi-Newton one.
module pynag_newton_model
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_matrix
   use pynag_quadratic, only: sparse_quadratic_t
   use pynag_settings, only: settings_t, automatic
   use pynag_exchange, only: exchange_t
   use pynag_formulation, only: model_t
   use pynag_hessian_pattern, only: pattern_search_t
   use pynag_hessian_estimate, only: estimate_t
   implicit none (type, external)
   private
   public :: newton_t, begin_newton, take_source, take_supplied, source_none, source_supplied, source_differences

   integer, parameter :: source_none = 0, source_supplied = 1, source_differences = 2
   !> With fewer nonlinear variables, BFGS in full memory needs fewer derivatives and little time.
   integer, parameter :: least_order_to_difference = 400

   type :: newton_t
      integer :: source = source_none
      type(sparse_quadratic_t) :: h
      logical :: current = .false.  !< h serves for the point `at`
      real(wp), allocatable :: at(:)
      logical :: tried = .false.  !< it has had a source
      !> A source that has failed rests until that iteration, for twice as long each time.
      integer :: resting_source = source_none, resumes_at = 0, rest = 10
      logical :: may_be_dense = .false.  !< a dense Hessian is worth its differences
      logical :: asking = .false.  !< a request for the Hessian is pending
      integer :: calls = 0  !< such requests
      real(wp), allocatable :: pi(:)  !< the multipliers in h
      type(pattern_search_t) :: search
      type(estimate_t) :: estimate
      logical :: has_pattern = .false.
      integer :: searches = 0, estimates = 0, colour = 0
      logical :: held_back = .false.  !< the latest step owes most of its curvature to the shift for convexity
      integer :: timid_steps = 0  !< such steps in a row, all taken in full
      real(wp) :: cut_length = 0  !< that of the last step, if the search cut it short
      logical :: reused = .false.  !< h is that of the iterate before
      integer :: doubts = 0  !< a score of the signs that it does not help
      integer :: last_iteration = huge(1)  !< of a rescue
      integer :: retries = 0  !< of this subproblem, with a larger shift
      logical :: probed(2) = .false.  !< the functions that the pending probe calls
      !> Where each supplied entry goes: to off_diagonal%value if positive, to the diagonal if negative, else nowhere.
      integer, allocatable, private :: slot(:)
   end type newton_t
contains
   !> A manual's reader expects no calls for derivatives beyond those at the iterates.
   pure subroutine begin_newton(newton, model, settings, pattern, exchange, failed)
      type(newton_t), intent(out) :: newton
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(sparse_matrix_t), intent(in) :: pattern
      type(exchange_t), intent(inout) :: exchange
      logical, intent(inout) :: failed
      if (model%nonlinear_variables == 0) return
      if (allocated(pattern%start)) then
         call take_source(newton, source_supplied, model, failed)
         call place_entries(newton, model%nonlinear_variables, pattern, failed)
         call reserve(exchange%hessian, pattern%entries(), failed)
         call reserve(exchange%row_weights, model%nonlinear_rows, failed)
      else if (settings%hessian == automatic .and. model%nonlinear_variables >= least_order_to_difference .and. &
               model%residuals == 0 .and. .not. model%by_manual) then
         call take_source(newton, source_differences, model, failed)
      end if
   end subroutine begin_newton

   pure subroutine take_source(newton, source, model, failed)
      type(newton_t), intent(inout) :: newton
      integer, intent(in) :: source
      type(model_t), intent(in) :: model
      logical, intent(inout) :: failed
      newton%source = source
      newton%tried = .true.
      newton%h%order = model%nonlinear_variables
      newton%h%convex = .false.
      call reserve(newton%h%diagonal, newton%h%order, failed)
      call reserve(newton%pi, model%nonlinear_rows, failed)
      call reserve(newton%at, model%n, failed)
   end subroutine take_source

   pure subroutine place_entries(newton, order, pattern, failed)
      type(newton_t), intent(inout) :: newton
      integer, intent(in) :: order
      type(sparse_matrix_t), intent(in) :: pattern
      logical, intent(inout) :: failed
      integer :: i, j, k
      call reserve(newton%slot, pattern%entries(), failed)
      call shape_matrix(newton%h%off_diagonal, order, order, pattern%entries(), failed)
      if (failed) return
      associate (start => newton%h%off_diagonal%start)
         start(2:) = 0
         do j = 1, min(order, pattern%columns)
            do k = pattern%start(j), pattern%start(j + 1) - 1
               i = pattern%row(k)
               if (i /= j .and. i <= order) start(min(i, j)) = start(min(i, j)) + 1
            end do
         end do
         do j = 1, order
            start(j + 1) = start(j + 1) + start(j)
         end do
         do j = min(order, pattern%columns), 1, -1
            do k = pattern%start(j + 1) - 1, pattern%start(j), -1
               i = pattern%row(k)
               if (i == j) newton%slot(k) = -j
               if (i == j .or. i > order) cycle
               start(min(i, j)) = start(min(i, j)) - 1
               newton%slot(k) = start(min(i, j))
               newton%h%off_diagonal%row(newton%slot(k)) = max(i, j)
            end do
         end do
      end associate
   end subroutine place_entries

   pure subroutine take_supplied(newton, values)
      type(newton_t), intent(inout) :: newton
      real(wp), intent(in) :: values(:)
      integer :: k
      do k = 1, size(values)
         if (newton%slot(k) > 0) newton%h%off_diagonal%value(newton%slot(k)) = values(k)
         if (newton%slot(k) < 0) newton%h%diagonal(-newton%slot(k)) = values(k)
      end do
   end subroutine take_supplied
end module pynag_newton_model
