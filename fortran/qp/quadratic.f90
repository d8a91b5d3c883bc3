!> The Hessian H of a subproblem, on its leading variables, in the two forms that the step solvers know.
module pynag_quadratic
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_dense, only: dot
   use pynag_lapack, only: dtrmm, dsyrk, dgemm
   use pynag_sparse_matrix, only: sparse_matrix_t
   implicit none (type, external)
   private
   public :: quadratic_t, factored_quadratic_t, sparse_quadratic_t

   type, abstract :: quadratic_t
      integer :: order = 0
   contains
      procedure(multiply_interface), deferred :: multiply
      procedure(project_interface), deferred :: project
   end type quadratic_t

   abstract interface
      !> y = H x, on the first order entries of each.
      pure subroutine multiply_interface(h, x, y)
         import :: quadratic_t, wp
         implicit none (type, external)
         class(quadratic_t), intent(in) :: h
         real(wp), contiguous, intent(in) :: x(:)
         real(wp), contiguous, intent(inout) :: y(:)
      end subroutine multiply_interface

      !> The upper triangle of reduced = Z'HZ, where z holds Z' and is overwritten.
      subroutine project_interface(h, count, z, reduced, failed)
         import :: quadratic_t, wp
         implicit none (type, external)
         class(quadratic_t), intent(in) :: h
         integer, intent(in) :: count
         real(wp), intent(inout) :: z(count, h%order)
         real(wp), contiguous, intent(inout) :: reduced(:, :)
         logical, intent(inout) :: failed
      end subroutine project_interface
   end interface

   !> H = L L', with L dense and lower triangular. Rounding cannot make it indefinite.
   type, extends(quadratic_t) :: factored_quadratic_t
      real(wp), allocatable :: l(:, :)
   contains
      procedure :: multiply => multiply_factored
      procedure :: project => project_factored
   end type factored_quadratic_t

   !> H = diag(diagonal) + S + S' + sum over k <= rank of signs(k) v_k v_k', the v_k being the columns of vectors.
   type, extends(quadratic_t) :: sparse_quadratic_t
      real(wp), allocatable :: diagonal(:)
      type(sparse_matrix_t) :: off_diagonal  !< S, strictly lower triangular; it has no columns if H has no such part
      integer :: rank = 0
      real(wp), allocatable :: vectors(:, :), signs(:)
      logical :: convex = .true.  !< known to be positive semidefinite
      !> If it is not, the subproblem takes weight H + least_shift I, and more of a shift if convexity calls for it.
      real(wp) :: weight = 1, least_shift = 0
   contains
      procedure :: multiply => multiply_sparse
      procedure :: project => project_sparse
   end type sparse_quadratic_t
contains
   pure subroutine multiply_factored(h, x, y)
      class(factored_quadratic_t), intent(in) :: h
      real(wp), contiguous, intent(in) :: x(:)
      real(wp), contiguous, intent(inout) :: y(:)
      real(wp) :: weight
      integer :: j, n
      n = h%order
      y(:n) = 0
      do j = 1, n
         weight = dot(h%l(j:n, j), x(j:n))
         if (weight /= 0) y(j:n) = y(j:n) + weight*h%l(j:n, j)
      end do
   end subroutine multiply_factored

   !> On return z holds Z'L, whose QR factors are the more accurate way to those of Z'HZ.
   subroutine project_factored(h, count, z, reduced, failed)
      class(factored_quadratic_t), intent(in) :: h
      integer, intent(in) :: count
      real(wp), intent(inout) :: z(count, h%order)
      real(wp), contiguous, intent(inout) :: reduced(:, :)
      logical, intent(inout) :: failed
      if (failed) return
      call dtrmm("R", "L", "N", "N", count, h%order, 1.0_wp, h%l, size(h%l, 1), z, count)
      call dsyrk("U", "N", count, h%order, 1.0_wp, z, count, 0.0_wp, reduced, size(reduced, 1))
   end subroutine project_factored

   pure subroutine multiply_sparse(h, x, y)
      class(sparse_quadratic_t), intent(in) :: h
      real(wp), contiguous, intent(in) :: x(:)
      real(wp), contiguous, intent(inout) :: y(:)
      real(wp) :: total
      integer :: j, k, n
      n = h%order
      y(:n) = h%diagonal(:n)*x(:n)
      associate (s => h%off_diagonal)
         do j = 1, s%columns
            total = 0
            do k = s%start(j), s%start(j + 1) - 1
               y(s%row(k)) = y(s%row(k)) + s%value(k)*x(j)
               total = total + s%value(k)*x(s%row(k))
            end do
            y(j) = y(j) + total
         end do
      end associate
      do k = 1, h%rank
         total = h%signs(k)*dot(h%vectors(:n, k), x(:n))
         y(:n) = y(:n) + total*h%vectors(:n, k)
      end do
   end subroutine multiply_sparse

   subroutine project_sparse(h, count, z, reduced, failed)
      class(sparse_quadratic_t), intent(in) :: h
      integer, intent(in) :: count
      real(wp), intent(inout) :: z(count, h%order)
      real(wp), contiguous, intent(inout) :: reduced(:, :)
      logical, intent(inout) :: failed
      real(wp), allocatable :: product(:, :), low(:, :)
      integer :: j, k, n
      n = h%order
      call reserve(product, count, n, failed)
      call reserve(low, count, h%rank, failed)
      if (failed) return
      do j = 1, n
         product(:, j) = h%diagonal(j)*z(:, j)
      end do
      associate (s => h%off_diagonal)
         do j = 1, s%columns
            do k = s%start(j), s%start(j + 1) - 1
               product(:, j) = product(:, j) + s%value(k)*z(:, s%row(k))
               product(:, s%row(k)) = product(:, s%row(k)) + s%value(k)*z(:, j)
            end do
         end do
      end associate
      call dgemm("N", "T", count, count, n, 1.0_wp, z, count, product, count, 0.0_wp, reduced, size(reduced, 1))
      if (h%rank == 0) return
      call dgemm("N", "N", count, h%rank, n, 1.0_wp, z, count, h%vectors, size(h%vectors, 1), 0.0_wp, low, count)
      do j = 1, count
         do k = 1, h%rank
            reduced(:j, j) = reduced(:j, j) + h%signs(k)*low(j, k)*low(:j, k)
         end do
      end do
   end subroutine project_sparse
end module pynag_quadratic
