!> The Gauss-Newton model J'J of a least-squares Hessian. Its factor comes from the QR factorisation of J,
!> so that an ill-conditioned fit keeps the digits that forming J'J would lose.
module pynag_gauss_newton
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_lapack, only: dgeqrf
   use pynag_quadratic, only: factored_quadratic_t
   use pynag_formulation, only: model_t
   use pynag_point, only: point_t, of_objective
   implicit none (type, external)
   private
   public :: set_gauss_newton

   real(wp), parameter :: least_damping = 1.0e-22_wp  ! keeps H definite when J has dependent columns
contains
   !> H = J'J + damping diag(J'J). A variable on which no residual depends gets a curvature of the others' size.
   subroutine set_gauss_newton(h, model, point, damping, failed)
      type(factored_quadratic_t), intent(inout) :: h
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      real(wp), intent(in) :: damping
      logical, intent(inout) :: failed
      real(wp), allocatable :: stacked(:, :), length(:), work(:)
      integer :: j, n, rows, info
      n = h%order
      rows = model%residuals
      call reserve(stacked, rows + n, n, failed)
      call reserve(length, n, failed)
      call reserve(work, 32*n, failed)
      if (failed) return
      do j = 1, model%objective_variables
         stacked(:rows, j) = point%raw(of_objective)%derivative((j - 1)*rows + 1:j*rows)
         length(j) = norm2(stacked(:rows, j))
      end do
      do j = 1, n
         stacked(rows + j, j) = sqrt(max(damping, least_damping))*length(j)
         if (length(j) <= 1.0e-30_wp*maxval(length)) stacked(rows + j, j) = max(1.0e-4_wp*maxval(length), 1.0e-4_wp)
      end do
      call dgeqrf(rows + n, n, stacked, rows + n, length, work, size(work), info)
      do j = 1, n
         h%l(j:, j) = stacked(j, j:)
      end do
   end subroutine set_gauss_newton
end module pynag_gauss_newton
