!> The arrays of a dense routine's caller, seen in place, whichever language laid them out.
module pynag_dense_arrays
   use pynag_kinds, only: wp
   implicit none (type, external)
   private
   public :: matrix_view_t, dense_arrays_t

   !> Entry (i, j) is stored(i, j), or stored(j, i) if the matrix is kept by rows.
   type :: matrix_view_t
      real(wp), pointer :: stored(:, :) => null()
      logical :: by_rows = .false.
   contains
      procedure, non_overridable :: at, gather, scatter
   end type matrix_view_t

   !> What has no entries, or is not wanted, stays disassociated and is never touched. Vectors of constraints hold the
   !> variables, the linear constraints and then the nonlinear ones.
   type :: dense_arrays_t
      type(matrix_view_t) :: a, cjac, r
      type(matrix_view_t) :: fjac  !< the Jacobian of the subfunctions, or the objective's gradient as one row
      real(wp), pointer :: bl(:) => null(), bu(:) => null(), y(:) => null()
      real(wp), pointer :: x(:) => null(), c(:) => null(), f(:) => null(), clamda(:) => null(), objf => null()
      integer, pointer :: istate(:) => null()
   end type dense_arrays_t
contains
   pure real(wp) function at(view, i, j)
      class(matrix_view_t), intent(in) :: view
      integer, intent(in) :: i, j
      if (view%by_rows) then
         at = view%stored(j, i)
      else
         at = view%stored(i, j)
      end if
   end function at

   !> Copies the matrix to columns, one column after another.
   pure subroutine gather(view, columns)
      class(matrix_view_t), intent(in) :: view
      real(wp), intent(out) :: columns(:)
      integer :: k
      associate (length => size(view%stored, 1), vectors => size(view%stored, 2))
         do k = 1, vectors
            if (view%by_rows) then
               columns(k::vectors) = view%stored(:, k)
            else
               columns((k - 1)*length + 1:k*length) = view%stored(:, k)
            end if
         end do
      end associate
   end subroutine gather

   !> The reverse of gather.
   subroutine scatter(view, columns)
      class(matrix_view_t), intent(in) :: view
      real(wp), intent(in) :: columns(size(view%stored))
      integer :: k
      associate (length => size(view%stored, 1), vectors => size(view%stored, 2))
         do k = 1, vectors
            if (view%by_rows) then
               view%stored(:, k) = columns(k::vectors)
            else
               view%stored(:, k) = columns((k - 1)*length + 1:k*length)
            end if
         end do
      end associate
   end subroutine scatter
end module pynag_dense_arrays
