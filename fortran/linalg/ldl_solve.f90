!> Solves with K + V diag(signs) V', given the sparse factors of K and a few dense columns V, perhaps none.
!> With W = inverse(L) S V, the Woodbury formula needs only the small matrix C = diag(signs) + W' inverse(D) W.
module pynag_ldl_solve
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp, is_finite
   use pynag_memory, only: reserve, grow
   use pynag_lapack, only: dgemm, dgemv, dsyev
   use pynag_ldl, only: ldl_t
   use pynag_ldl_factors, only: sweep_forward, sweep_many, sweep_backward
   implicit none (type, external)
   private
   public :: low_rank_t, prepare_solves, solve_factored

   type :: low_rank_t
      integer :: negative = 0  !< eigenvalues of the whole matrix
      integer, private :: rank = 0
      real(wp), allocatable, private :: w(:), divided(:)  !< W' and W' inverse(D), each rank by order
      real(wp), allocatable, private :: eigenvectors(:, :), reciprocals(:)  !< of C
      real(wp), allocatable, private :: forward(:), backward(:), scratch(:), weights(:), rotated(:)
   end type low_rank_t
contains
   !> To be called after each factorisation. V has size(signs) columns, and is zero below its given rows.
   subroutine prepare_solves(term, ldl, vectors, signs, failed)
      type(low_rank_t), intent(inout) :: term
      type(ldl_t), intent(in) :: ldl
      real(wp), intent(in) :: vectors(:, :), signs(:)
      logical, intent(inout) :: failed
      real(wp), allocatable :: work(:)
      integer :: n, rank, k, info
      n = ldl%plan%order
      rank = size(signs)
      term%rank = rank
      term%negative = ldl%factors%negative
      call grow(term%forward, n, failed)
      call grow(term%backward, n, failed)
      call grow(term%scratch, max(rank, 1)*int(ldl%factors%longest_panel, int64), failed)
      if (failed) return
      term%backward(:n) = 0
      if (rank == 0) return
      call grow(term%w, rank*int(n, int64), failed)
      call grow(term%divided, rank*int(n, int64), failed)
      call reserve(term%eigenvectors, rank, rank, failed)
      call reserve(term%reciprocals, rank, failed)
      call reserve(term%weights, rank, failed)
      call reserve(term%rotated, rank, failed)
      call reserve(work, 34*rank, failed)
      if (failed) return
      call sweep_columns(ldl, rank, vectors, term%w, term%divided, term%scratch)
      call dgemm("N", "T", rank, rank, n, 1.0_wp, term%w, rank, term%divided, rank, 0.0_wp, term%eigenvectors, rank)
      do k = 1, rank
         term%eigenvectors(k, k) = term%eigenvectors(k, k) + signs(k)
      end do
      info = 1
      if (all(is_finite(term%eigenvectors))) then
         call dsyev("V", "L", rank, term%eigenvectors, rank, term%reciprocals, work, size(work), info)
      end if
      if (info /= 0) term%rank = 0  ! the caller's residuals will show it
      ! Both Schur complements of [K V; V' -diag(signs)] give its inertia.
      term%negative = term%negative + count(term%reciprocals > 0) - count(signs > 0)
      where (term%reciprocals /= 0) term%reciprocals = 1/term%reciprocals
   end subroutine prepare_solves

   subroutine sweep_columns(ldl, rank, vectors, w, divided, scratch)
      type(ldl_t), intent(in) :: ldl
      integer, intent(in) :: rank
      real(wp), intent(in) :: vectors(:, :)
      real(wp), intent(out) :: w(rank, ldl%plan%order), divided(rank, ldl%plan%order)
      real(wp), contiguous, intent(inout) :: scratch(:)
      integer :: k
      w = 0
      divided = 0
      do k = 1, ldl%plan%order
         if (ldl%plan%variable(k) <= size(vectors, 1)) w(:, k) = ldl%scale(k)*vectors(ldl%plan%variable(k), :rank)
      end do
      call sweep_many(ldl%factors, rank, ldl%plan%order, w, scratch)
      associate (f => ldl%factors)
         do k = 1, f%steps
            divided(:, f%pivot(k)) = f%inverse(k)*w(:, f%pivot(k)) + f%coupling(k)*w(:, f%mate(k))
         end do
      end associate
   end subroutine sweep_columns

   !> Overwrites the right-hand side x with the solution.
   subroutine solve_factored(term, ldl, x)
      type(low_rank_t), intent(inout) :: term
      type(ldl_t), intent(in) :: ldl
      real(wp), contiguous, intent(inout) :: x(:)
      integer :: k
      do k = 1, ldl%plan%order
         term%forward(k) = ldl%scale(k)*x(ldl%plan%variable(k))
      end do
      call sweep_forward(ldl%factors, term%forward, term%scratch)
      associate (rank => term%rank, n => ldl%plan%order)
         if (rank > 0) then
            call dgemv("N", rank, n, 1.0_wp, term%divided, rank, term%forward, 1, 0.0_wp, term%weights, 1)
            call dgemv("T", rank, rank, 1.0_wp, term%eigenvectors, rank, term%weights, 1, 0.0_wp, term%rotated, 1)
            term%rotated(:) = term%rotated*term%reciprocals
            call dgemv("N", rank, rank, 1.0_wp, term%eigenvectors, rank, term%rotated, 1, 0.0_wp, term%weights, 1)
            call dgemv("T", rank, n, -1.0_wp, term%w, rank, term%weights, 1, 1.0_wp, term%forward, 1)
         end if
      end associate
      call sweep_backward(ldl%factors, term%forward, term%backward, term%scratch)
      do k = 1, ldl%plan%order
         x(ldl%plan%variable(k)) = ldl%scale(k)*term%backward(k)
      end do
   end subroutine solve_factored
end module pynag_ldl_solve
