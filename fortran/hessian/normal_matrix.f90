!> J'J for a sparse Jacobian J of the residuals. A few long rows would fill it, so they become terms of rank one.
!> Forming it squares the condition number: unlike the QR factors of a dense J, it resolves only about 1e7.
module pynag_normal_matrix
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, grow
   use pynag_sparse_matrix, only: sparse_matrix_t, transpose_matrix
   use pynag_quadratic, only: sparse_quadratic_t
   implicit none (type, external)
   private
   public :: normal_matrix_t, form_normal_matrix, is_flat_along, stiffen

   integer, parameter :: most_long_rows = 40, shortest_long_row = 200

   type :: normal_matrix_t
      type(sparse_quadratic_t) :: h
      real(wp), allocatable :: undamped(:)  !< the diagonal of h as it is formed
      real(wp), private :: floor = 1.0e-15_wp  ! the share of J'J's diagonal that is added, in case J is singular
      type(sparse_matrix_t), private :: by_rows
      integer, allocatable, private :: source(:)  ! of each entry of by_rows, in J
      integer, allocatable, private :: term(:)  ! that each long row becomes; 0 for the others
   end type normal_matrix_t
contains
   !> The values are in the order of the pattern. length is that of each column, and h has room for spare more terms.
   pure subroutine form_normal_matrix(normal, pattern, values, spare, length, failed)
      type(normal_matrix_t), intent(inout) :: normal
      type(sparse_matrix_t), intent(in) :: pattern
      real(wp), intent(in) :: values(:)
      integer, intent(in) :: spare
      real(wp), allocatable, intent(inout) :: length(:)
      logical, intent(inout) :: failed
      real(wp), allocatable :: column(:)
      real(wp) :: longest
      integer :: i, j, k, e
      logical :: known
      known = allocated(normal%source)
      if (known) known = size(normal%source) == pattern%entries()
      if (.not. known) call analyse(normal, pattern, failed)
      if (failed) return
      associate (h => normal%h, s => normal%h%off_diagonal, n => pattern%columns, t => normal%by_rows)
         h%rank = maxval(normal%term)
         call reserve(column, n, failed)
         call reserve(length, n, failed)
         call grow(h%vectors, n, h%rank + spare, failed)
         call grow(h%signs, h%rank + spare, failed)
         if (failed) return
         h%vectors(:, :h%rank) = 0
         h%signs(:h%rank) = 1
         do j = 1, n
            length(j) = norm2(values(pattern%start(j):pattern%start(j + 1) - 1))
            do k = pattern%start(j), pattern%start(j + 1) - 1
               i = pattern%row(k)
               if (normal%term(i) > 0) h%vectors(j, normal%term(i)) = values(k)
               if (normal%term(i) > 0) cycle
               do e = t%start(i + 1) - 1, t%start(i), -1
                  if (t%row(e) < j) exit
                  column(t%row(e)) = column(t%row(e)) + values(k)*values(normal%source(e))
               end do
            end do
            normal%undamped(j) = column(j) + normal%floor*length(j)**2
            do k = s%start(j), s%start(j + 1) - 1
               s%value(k) = column(s%row(k))
               column(s%row(k)) = 0
            end do
         end do
         ! A variable on which no residual depends gets a curvature of the others' size.
         longest = merge(maxval(length), 1.0_wp, maxval(length) > 1.0e-70_wp)
         where (length <= max(1.0e-30_wp*longest, 1.0e-70_wp)) normal%undamped = (1.0e-4_wp*longest)**2
         h%diagonal(:) = normal%undamped
      end associate
   end subroutine form_normal_matrix

   !> Whether J has so little curvature along p that the floor is a fair share of it.
   pure logical function is_flat_along(normal, length, p, curvature)
      type(normal_matrix_t), intent(in) :: normal
      real(wp), intent(in) :: length(:), p(:), curvature
      is_flat_along = curvature < 1.0e3_wp*normal%floor*sum((length*p)**2)
   end function is_flat_along

   !> For a matrix that a subproblem has found singular. It stays so much stiffer, unless it was stiff already.
   pure subroutine stiffen(normal, length, done)
      type(normal_matrix_t), intent(inout) :: normal
      real(wp), intent(in) :: length(:)
      logical, intent(out) :: done
      done = normal%floor < 1.0e-8_wp
      if (.not. done) return
      normal%undamped(:) = normal%undamped + 99*normal%floor*length**2
      normal%h%diagonal(:) = normal%h%diagonal + 99*normal%floor*length**2
      normal%floor = 100*normal%floor
   end subroutine stiffen

   !> A row is long if its block of J'J would outweigh a full vector tenfold.
   pure subroutine analyse(normal, pattern, failed)
      type(normal_matrix_t), intent(inout) :: normal
      type(sparse_matrix_t), intent(in) :: pattern
      logical, intent(inout) :: failed
      integer, allocatable :: seen_in(:)
      integer :: i, j, k, e, next, long
      associate (s => normal%h%off_diagonal, n => pattern%columns, t => normal%by_rows)
         normal%h%order = n
         normal%h%convex = .false.  ! rounding may have the last word
         call reserve(normal%source, pattern%entries(), failed)
         call reserve(normal%term, pattern%rows, failed)
         call reserve(normal%undamped, n, failed)
         call reserve(normal%h%diagonal, n, failed)
         call reserve(s%start, n + 1, failed)
         call reserve(seen_in, n, failed)
         call grow(s%row, n, failed)
         if (.not. failed) call transpose_matrix(pattern, t, failed, normal%source)
         if (failed) return
         long = 0
         do i = 1, pattern%rows
            if (t%start(i + 1) - t%start(i) < max(1.0_wp*shortest_long_row, sqrt(20.0_wp*n))) cycle
            long = long + 1
            normal%term(i) = long
         end do
         if (long > most_long_rows) normal%term = 0
         next = 1
         do j = 1, n
            s%start(j) = next
            failed = next >= huge(1) - n
            if (.not. failed) call grow(s%row, next + n - j, failed)
            if (failed) return
            do k = pattern%start(j), pattern%start(j + 1) - 1
               i = pattern%row(k)
               if (normal%term(i) > 0) cycle
               do e = t%start(i + 1) - 1, t%start(i), -1
                  if (t%row(e) <= j) exit
                  if (seen_in(t%row(e)) == j) cycle
                  seen_in(t%row(e)) = j
                  s%row(next) = t%row(e)
                  next = next + 1
               end do
            end do
         end do
         s%start(n + 1) = next
         s%rows = n
         s%columns = n
         call reserve(s%value, next - 1, failed)
      end associate
   end subroutine analyse
end module pynag_normal_matrix
