!> Interfaces to the BLAS and LAPACK routines that we call.
module pynag_lapack
   use pynag_kinds, only: wp
   implicit none (type, external)
   private
   public :: dgetrf, dpotrf, dgelqf, dgeqrf, dgemm, dsyrk, dtrmm
   public :: dgemv, dsyev, dtpqrt, dtrsm

   interface
      subroutine dgetrf(m, n, a, lda, ipiv, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: m, n, lda
         real(wp), intent(inout) :: a(lda, n)
         integer, intent(out) :: ipiv(min(m, n)), info
      end subroutine dgetrf

      subroutine dpotrf(uplo, n, a, lda, info)
         import :: wp
         implicit none (type, external)
         character(len=1), intent(in) :: uplo
         integer, intent(in) :: n, lda
         real(wp), intent(inout) :: a(lda, n)
         integer, intent(out) :: info
      end subroutine dpotrf

      subroutine dgelqf(m, n, a, lda, tau, work, lwork, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: m, n, lda, lwork
         real(wp), intent(inout) :: a(lda, n)
         real(wp), intent(out) :: tau(min(m, n)), work(lwork)
         integer, intent(out) :: info
      end subroutine dgelqf

      subroutine dgeqrf(m, n, a, lda, tau, work, lwork, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: m, n, lda, lwork
         real(wp), intent(inout) :: a(lda, n)
         real(wp), intent(out) :: tau(min(m, n)), work(lwork)
         integer, intent(out) :: info
      end subroutine dgeqrf

      subroutine dtpqrt(m, n, l, nb, a, lda, b, ldb, t, ldt, work, info)
         import :: wp
         implicit none (type, external)
         integer, intent(in) :: m, n, l, nb, lda, ldb, ldt
         real(wp), intent(inout) :: a(lda, n), b(ldb, n)
         real(wp), intent(out) :: t(ldt, n), work(nb*n)
         integer, intent(out) :: info
      end subroutine dtpqrt

      subroutine dgemm(transa, transb, m, n, k, alpha, a, lda, b, ldb, beta, c, ldc)
         import :: wp
         implicit none (type, external)
         character(len=1), intent(in) :: transa, transb
         integer, intent(in) :: m, n, k, lda, ldb, ldc
         real(wp), intent(in) :: alpha, beta, a(lda, merge(k, m, transa == "N")), b(ldb, merge(n, k, transb == "N"))
         real(wp), intent(inout) :: c(ldc, n)
      end subroutine dgemm

      subroutine dgemv(trans, m, n, alpha, a, lda, x, incx, beta, y, incy)
         import :: wp
         implicit none (type, external)
         character(len=1), intent(in) :: trans
         integer, intent(in) :: m, n, lda, incx, incy
         real(wp), intent(in) :: alpha, beta, a(lda, n), x(merge(n, m, trans == "N"))
         real(wp), intent(inout) :: y(merge(m, n, trans == "N"))
      end subroutine dgemv

      subroutine dsyev(jobz, uplo, n, a, lda, w, work, lwork, info)
         import :: wp
         implicit none (type, external)
         character(len=1), intent(in) :: jobz, uplo
         integer, intent(in) :: n, lda, lwork
         real(wp), intent(inout) :: a(lda, n)
         real(wp), intent(out) :: w(n), work(lwork)
         integer, intent(out) :: info
      end subroutine dsyev

      subroutine dsyrk(uplo, trans, n, k, alpha, a, lda, beta, c, ldc)
         import :: wp
         implicit none (type, external)
         character(len=1), intent(in) :: uplo, trans
         integer, intent(in) :: n, k, lda, ldc
         real(wp), intent(in) :: alpha, beta, a(lda, merge(k, n, trans == "N"))
         real(wp), intent(inout) :: c(ldc, n)
      end subroutine dsyrk

      subroutine dtrmm(side, uplo, trans, diag, m, n, alpha, a, lda, b, ldb)
         import :: wp
         implicit none (type, external)
         character(len=1), intent(in) :: side, uplo, trans, diag
         integer, intent(in) :: m, n, lda, ldb
         real(wp), intent(in) :: alpha, a(lda, merge(m, n, side == "L"))
         real(wp), intent(inout) :: b(ldb, n)
      end subroutine dtrmm
   end interface

   procedure(dtrmm) :: dtrsm
end module pynag_lapack
