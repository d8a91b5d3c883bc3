!> A dense factor L of a matrix L L', in the leading n by n lower triangle of an array.
!> The updates rotate columns of L, which are contiguous. They use the superdiagonal, and leave it zero.
module pynag_triangular
   use pynag_kinds, only: wp
   use pynag_dense, only: dot, rotation, rotate
   implicit none (type, external)
   private
   public :: solve_lower, solve_upper, add_rank_one, delete_row, diagonal_range
contains
   !> x = L^-1 x
   pure subroutine solve_lower(l, n, x)
      real(wp), contiguous, intent(in) :: l(:, :)
      integer, intent(in) :: n
      real(wp), contiguous, intent(inout) :: x(:)
      real(wp) :: held
      integer :: j
      do j = 1, n
         if (x(j) == 0) cycle
         held = x(j)/l(j, j)
         x(j) = held
         x(j + 1:n) = x(j + 1:n) - held*l(j + 1:n, j)
      end do
   end subroutine solve_lower

   !> x = L^-T x
   pure subroutine solve_upper(l, n, x)
      real(wp), contiguous, intent(in) :: l(:, :)
      integer, intent(in) :: n
      real(wp), contiguous, intent(inout) :: x(:)
      integer :: j
      do j = n, 1, -1
         x(j) = (x(j) - dot(l(j + 1:n, j), x(j + 1:n)))/l(j, j)
      end do
   end subroutine solve_upper

   !> L becomes a triangular factor of (L + v u')(L + v u')'. u is zero past last, and is overwritten.
   pure subroutine add_rank_one(l, n, v, u, last)
      real(wp), contiguous, intent(inout) :: l(:, :), u(:)
      integer, intent(in) :: n, last
      real(wp), contiguous, intent(in) :: v(:)
      real(wp) :: cosine, sine
      integer :: j
      do j = last - 1, 1, -1
         call rotation(u(j), u(j + 1), cosine, sine)
         l(j, j + 1) = 0
         call rotate(l(j:n, j), l(j:n, j + 1), cosine, sine)
      end do
      l(:n, 1) = l(:n, 1) + u(1)*v(:n)
      call clear_superdiagonal(l, n, 1, last - 1)
   end subroutine add_rank_one

   !> L becomes the factor, of order n - 1, of L L' without its row and column k.
   pure subroutine delete_row(l, n, k)
      real(wp), contiguous, intent(inout) :: l(:, :)
      integer, intent(in) :: n, k
      integer :: i, j
      do j = 1, n
         do i = max(k, j - 1), n - 1
            l(i, j) = l(i + 1, j)
         end do
      end do
      call clear_superdiagonal(l, n - 1, k, n - 1)
   end subroutine delete_row

   pure subroutine clear_superdiagonal(l, n, first, last)
      real(wp), contiguous, intent(inout) :: l(:, :)
      integer, intent(in) :: n, first, last
      real(wp) :: cosine, sine
      integer :: j
      do j = first, last
         call rotation(l(j, j), l(j, j + 1), cosine, sine)
         l(j, j + 1) = 0
         call rotate(l(j + 1:n, j), l(j + 1:n, j + 1), cosine, sine)
      end do
   end subroutine clear_superdiagonal

   pure subroutine diagonal_range(l, n, least, most)
      real(wp), contiguous, intent(in) :: l(:, :)
      integer, intent(in) :: n
      real(wp), intent(out) :: least, most
      integer :: j
      least = huge(1.0_wp)
      most = 0
      do j = 1, n
         least = min(least, abs(l(j, j)))
         most = max(most, abs(l(j, j)))
      end do
   end subroutine diagonal_range
end module pynag_triangular
