!> Dense vector kernels. They are too short for a call of the BLAS to pay.
module pynag_dense
   use pynag_kinds, only: wp
   implicit none (type, external)
   private
   public :: dot, largest, rotation, rotate
contains
   !> Four partial sums, which the compiler may not introduce by itself, let the additions overlap.
   pure real(wp) function dot(x, y)
      real(wp), contiguous, intent(in) :: x(:), y(:)
      real(wp) :: part(4)
      integer :: i, whole
      whole = size(x) - iand(size(x), 3)
      part = 0
      do i = 1, whole, 4
         part = part + x(i:i + 3)*y(i:i + 3)
      end do
      dot = (part(1) + part(3)) + (part(2) + part(4))
      do i = whole + 1, size(x)
         dot = dot + x(i)*y(i)
      end do
   end function dot

   !> The maximum norm; 0 for an empty vector.
   pure real(wp) function largest(x)
      real(wp), contiguous, intent(in) :: x(:)
      real(wp) :: lanes(8)  ! which do not wait for each other
      integer :: i, whole
      whole = size(x) - mod(size(x), size(lanes))
      lanes = 0
      do i = 1, whole, size(lanes)
         lanes = max(lanes, abs(x(i:i + size(lanes) - 1)))
      end do
      largest = max(lanes(1), lanes(2), lanes(3), lanes(4), lanes(5), lanes(6), lanes(7), lanes(8))
      do i = whole + 1, size(x)
         largest = max(largest, abs(x(i)))
      end do
   end function largest

   !> The plane rotation that takes (a, b) to (its length, 0); a becomes that length.
   pure subroutine rotation(a, b, cosine, sine)
      real(wp), intent(inout) :: a
      real(wp), intent(in) :: b
      real(wp), intent(out) :: cosine, sine
      real(wp) :: length
      length = abs(a) + abs(b)
      cosine = 1
      sine = 0
      if (length == 0) return
      if (length > 1.0e-100_wp .and. length < 1.0e100_wp) then
         length = sqrt(a*a + b*b)
      else
         length = hypot(a, b)
      end if
      cosine = a/length
      sine = b/length
      a = length
   end subroutine rotation

   pure subroutine rotate(x, y, cosine, sine)
      real(wp), contiguous, intent(inout) :: x(:), y(:)
      real(wp), intent(in) :: cosine, sine
      real(wp) :: held
      integer :: i
      do i = 1, size(x)
         held = cosine*x(i) + sine*y(i)
         y(i) = cosine*y(i) - sine*x(i)
         x(i) = held
      end do
   end subroutine rotate
end module pynag_dense
