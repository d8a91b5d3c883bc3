!> A Hessian's factor in the coordinates of a dense working set (Gill, Murray, Saunders and Wright, ACM TOMS 10, 1984).
module pynag_tq_factors
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_lapack, only: dgeqrf
   implicit none (type, external)
   private
   public :: transform_factor

   integer, parameter :: block_size = 64  !< LAPACK's blocked reflections want this much work for each row

   procedure(dgeqrf) :: dgerqf
   interface
      subroutine dormrq(side, trans, m, n, k, a, lda, tau, c, ldc, work, lwork, info)
         import :: wp
         implicit none (type, external)
         character(len=1), intent(in) :: side, trans
         integer, intent(in) :: m, n, k, lda, ldc, lwork
         real(wp), intent(inout) :: a(lda, n), c(ldc, n)
         real(wp), intent(in) :: tau(k)
         real(wp), intent(out) :: work(lwork)
         integer, intent(out) :: info
      end subroutine dormrq
   end interface
contains
   !> rows holds the k active constraints on the f >= k free variables, and is destroyed. With rows Q = (0 T), Q
   !> orthogonal and T triangular, the first f - k columns of Q span the null space.
   !> On entry factor'factor = H, the free variables first. On exit it is upper triangular, with no negative diagonal
   !> entry, and factor'factor = diag(Q, I)' H diag(Q, I).
   subroutine transform_factor(rows, factor, t_diagonal, failed)
      real(wp), intent(inout), contiguous :: rows(:, :), factor(:, :)
      real(wp), allocatable, intent(out) :: t_diagonal(:)
      logical, intent(inout) :: failed
      real(wp), allocatable :: tau(:), work(:)
      integer :: k, free, n, j, info
      k = size(rows, 1)
      free = size(rows, 2)
      n = size(factor, 1)
      call reserve(t_diagonal, k, failed)
      call reserve(tau, n, failed)
      call reserve(work, block_size*(n + block_size + 1), failed)
      if (failed) return
      if (k > 0) then
         call dgerqf(k, free, rows, k, tau, work, size(work), info)
         do j = 1, k
            t_diagonal(j) = rows(j, free - k + j)
         end do
         call dormrq("R", "T", n, free, k, rows, k, tau, factor, n, work, size(work), info)
      end if
      call dgeqrf(n, n, factor, n, tau, work, size(work), info)
      do j = 1, n
         tau(j) = sign(1.0_wp, factor(j, j))
         factor(:j, j) = factor(:j, j)*tau(:j)
         factor(j + 1:, j) = 0
      end do
   end subroutine transform_factor
end module pynag_tq_factors
