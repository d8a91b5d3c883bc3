!> The problem's own scales, which stand where a manual has the number 1.
module pynag_scaling
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_dense, only: largest
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_formulation, only: model_t, violation
   use pynag_point, only: point_t
   implicit none (type, external)
   private
   public :: scaling_t, negligible

   real(wp), parameter :: negligible = 1.0e-30_wp  !< a slope below this tells nothing of scale
   !> The band within which a row's slope may drift before its size follows. The merit function changes with each size.
   real(wp), parameter :: most_growth = 10, most_decay = 100
   real(wp), parameter :: offset_share = 1.0e-3_wp  ! of |f|: the least variation that is credited to f
   real(wp), parameter :: vanishing_share = 0.03_wp  ! of its variation: the size of an objective that tends to 0

   type :: scaling_t
      logical :: adapts = .true.  !< false under a manual's rules, which leave row and objective at 1
      real(wp), allocatable :: terms(:)  !< m: the sum of |J_ij x_j|, which sets a row's rounding error
      real(wp), allocatable :: balance(:)  !< m: a row's change over a unit step
      real(wp), allocatable :: row(:)  !< m: the same, if the scaling adapts
      real(wp) :: objective = 1  !< against which gaps are measured
      real(wp), private :: variation = 0  ! the most that f has changed, to first order, within the size of x
      real(wp), allocatable, private :: slopes(:)
   contains
      procedure, non_overridable :: begin, follow
   end type scaling_t
contains
   !> Near a solution the gradient no longer shows how much the objective can vary, so a resumed solve assumes 1.
   pure subroutine begin(scaling, model, adapts, resumed, failed)
      class(scaling_t), intent(inout) :: scaling
      type(model_t), intent(in) :: model
      logical, intent(in) :: adapts, resumed
      logical, intent(inout) :: failed
      scaling%adapts = adapts
      scaling%variation = merge(1, 0, resumed)
      call reserve(scaling%terms, model%m, failed)
      call reserve(scaling%row, model%m, failed)
      call reserve(scaling%slopes, model%m, failed)
      call reserve(scaling%balance, model%m, failed)
      if (failed) return
      scaling%row = 1
      scaling%balance = 1
   end subroutine begin

   !> A row's size follows its gradient: at once with renew, and not at all with hold, as elastic weights depend on it.
   pure subroutine follow(scaling, model, point, jacobian, renew, hold)
      class(scaling_t), intent(inout) :: scaling
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      type(sparse_matrix_t), intent(in) :: jacobian  !< of all rows, at the point
      logical, intent(in) :: renew, hold
      real(wp) :: variation, reference, slope
      integer :: i, j, k
      scaling%terms = 0
      scaling%slopes = 0
      variation = 0
      do j = 1, model%n
         do k = jacobian%start(j), jacobian%start(j + 1) - 1
            i = jacobian%row(k)
            scaling%terms(i) = scaling%terms(i) + abs(jacobian%value(k)*point%x(j))
            scaling%slopes(i) = max(scaling%slopes(i), abs(jacobian%value(k)))
         end do
         if (model%lower(j) == model%upper(j)) cycle
         variation = variation + abs(point%gradient(j))*max(1.0_wp, abs(point%x(j)))
      end do
      reference = 1 + largest(point%x)
      do i = 1, model%m
         slope = max(scaling%slopes(i), violation(model, i, point%rows(i))/reference)
         if (slope < negligible .or. (hold .and. .not. renew)) cycle
         associate (balance => scaling%balance(i))
            if (renew .or. slope > most_growth*balance) balance = slope
            if (slope < (1/most_decay)*balance .and. balance > 1) balance = max(most_decay*slope, 1.0_wp)
         end associate
      end do
      if (.not. scaling%adapts) return
      scaling%row(:) = scaling%balance
      ! A constant added to f must not loosen the test, nor a factor below 1 on it.
      scaling%variation = max(scaling%variation, variation)
      reference = max(scaling%variation, offset_share*abs(point%objective))
      scaling%objective = min(max(min(1.0_wp, vanishing_share*reference), abs(point%objective)), reference)
      if (reference < negligible) scaling%objective = 1
   end subroutine follow
end module pynag_scaling
