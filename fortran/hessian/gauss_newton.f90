!> The Gauss-Newton model J'J of a least-squares Hessian. Its factor comes from the QR factorisation of J,
!> so that an ill-conditioned fit keeps the digits that forming J'J would lose.
module pynag_gauss_newton
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_lapack, only: dgeqrf, dtpqrt
   use pynag_quadratic, only: factored_quadratic_t
   use pynag_formulation, only: model_t
   use pynag_point, only: point_t, of_objective, add_column
   implicit none (type, external)
   private
   public :: gauss_newton_t, factor_jacobian, set_gauss_newton

   real(wp), parameter :: least_damping = 1.0e-11_wp  ! of a column's length; keeps H definite if J is singular
   integer, parameter :: block_size = 32

   type :: gauss_newton_t
      real(wp), allocatable :: r(:, :)  !< upper triangular, with R'R = J'J, or that after quasi-Newton updates
      real(wp), allocatable :: length(:)  !< of each column of J
   end type gauss_newton_t
contains
   subroutine factor_jacobian(g, model, point, failed)
      type(gauss_newton_t), intent(inout) :: g
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      logical, intent(inout) :: failed
      real(wp), allocatable :: jacobian(:, :), tau(:), work(:)
      integer :: j, n, rows, info
      n = model%nonlinear_variables
      rows = model%residuals
      call reserve(g%r, n, n, failed)
      call reserve(g%length, n, failed)
      call reserve(jacobian, rows, n, failed)
      call reserve(tau, n, failed)
      call reserve(work, block_size*n, failed)
      if (failed) return
      do j = 1, model%objective_variables
         call add_column(model, point%raw(of_objective)%derivative, j, 1.0_wp, .false., jacobian(:, j))
      end do
      call dgeqrf(rows, n, jacobian, rows, tau, work, size(work), info)
      do j = 1, n
         g%r(:min(j, rows), j) = jacobian(:min(j, rows), j)
         g%length(j) = norm2(g%r(:j, j))
      end do
   end subroutine factor_jacobian

   !> H = R'R + diag(shift)^2. A variable on which no residual depends gets a curvature of the others' size.
   subroutine set_gauss_newton(h, g, failed, shift)
      type(factored_quadratic_t), intent(inout) :: h
      type(gauss_newton_t), intent(in) :: g
      logical, intent(inout) :: failed
      real(wp), intent(in), optional :: shift(:)
      real(wp), allocatable :: below(:, :), t(:, :), work(:)
      real(wp) :: longest
      integer :: j, n, width, info
      n = h%order
      width = min(n, block_size)
      call reserve(below, n, n, failed)
      call reserve(t, width, n, failed)
      call reserve(work, width*n, failed)
      if (failed) return
      longest = maxval(g%length)
      do j = 1, n
         below(j, j) = least_damping*g%length(j)
         if (g%length(j) <= max(1.0e-30_wp*longest, 1.0e-70_wp)) then
            below(j, j) = 1.0e-4_wp*merge(longest, 1.0_wp, longest > 1.0e-70_wp)
         end if
         if (present(shift)) below(j, j) = max(below(j, j), shift(j))
      end do
      h%l(:, :) = g%r
      call dtpqrt(n, n, n, width, h%l, n, below, n, t, width, work, info)
      do j = 1, n
         h%l(j + 1:, j) = h%l(j, j + 1:)
         h%l(j, j + 1:) = 0
      end do
   end subroutine set_gauss_newton
end module pynag_gauss_newton
