!> The record of a Gaussian elimination, pivot by pivot, in the matrix's own row and column numbers.
module pynag_elimination
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   use pynag_lu_settings, only: lu_statistics_t
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_matrix
   implicit none (type, external)
   private
   public :: elimination_t, begin_elimination, begin_pivot, add_multiplier, add_u_entry, is_negligible

   !> A = sum over k <= rank of (e_i + l_k)(pivot(k) e_j + u_k)', i = pivot_row(k), j = pivot_column(k),
   !> but for negligible entries in the dependent columns: those with column_step = 0.
   type :: elimination_t
      integer :: rank = 0
      integer, allocatable :: pivot_row(:), pivot_column(:)
      integer, allocatable :: row_step(:), column_step(:)  !< their inverses; 0 where there is no pivot
      real(wp), allocatable :: pivot(:)
      type(sparse_matrix_t) :: l, u  !< l_k and u_k as columns
      real(wp) :: singularity_tolerance = 0
      real(wp), allocatable :: column_size(:)  !< the larger of 1 and the column's entries in U so far
      real(wp) :: work = 0  !< a count of operations
      type(lu_statistics_t) :: statistics
      logical :: failed = .false.  !< memory ran out
   end type elimination_t
contains
   pure subroutine begin_elimination(e, a, singularity_tolerance)
      type(elimination_t), intent(inout) :: e
      type(sparse_matrix_t), intent(in) :: a
      real(wp), intent(in) :: singularity_tolerance
      integer :: steps
      steps = min(a%rows, a%columns)
      call grow(e%pivot_row, steps, e%failed)
      call grow(e%pivot_column, steps, e%failed)
      call grow(e%pivot, steps, e%failed)
      call grow(e%row_step, a%rows, e%failed)
      call grow(e%column_step, a%columns, e%failed)
      call grow(e%column_size, a%columns, e%failed)
      call shape_matrix(e%l, a%rows, steps, a%entries(), e%failed)
      call shape_matrix(e%u, a%columns, steps, a%entries(), e%failed)
      if (e%failed) return
      e%rank = 0
      e%work = a%entries() + a%rows
      e%row_step(:a%rows) = 0
      e%column_step(:a%columns) = 0
      e%column_size(:a%columns) = 1
      e%singularity_tolerance = singularity_tolerance
      e%statistics = lu_statistics_t(rows=a%rows, entries=a%entries())
   end subroutine begin_elimination

   !> Opens the next step, with room for so many multipliers and entries of U.
   pure subroutine begin_pivot(e, i, j, pivot, multipliers, u_entries)
      type(elimination_t), intent(inout) :: e
      integer, intent(in) :: i, j, multipliers, u_entries
      real(wp), intent(in) :: pivot
      integer :: k
      k = e%rank + 1
      if (multipliers > size(e%l%row) - e%l%start(k)) call extend(e%l, e%l%start(k), multipliers, e%failed)
      if (u_entries > size(e%u%row) - e%u%start(k)) call extend(e%u, e%u%start(k), u_entries, e%failed)
      e%rank = k
      e%pivot_row(k) = i
      e%pivot_column(k) = j
      e%pivot(k) = pivot
      e%row_step(i) = k
      e%column_step(j) = k
      e%l%start(k + 1) = e%l%start(k)
      e%u%start(k + 1) = e%u%start(k)
   end subroutine begin_pivot

   pure subroutine extend(factor, used, extra, failed)
      type(sparse_matrix_t), intent(inout) :: factor
      integer, intent(in) :: used, extra
      logical, intent(inout) :: failed
      if (extra > huge(1) - used) failed = .true.
      if (failed) return
      call grow(factor%row, used + extra, failed)
      call grow(factor%value, used + extra, failed)
   end subroutine extend

   pure subroutine add_multiplier(e, i, value)
      type(elimination_t), intent(inout) :: e
      integer, intent(in) :: i
      real(wp), intent(in) :: value
      associate (place => e%l%start(e%rank + 1))
         e%l%row(place) = i
         e%l%value(place) = value
         place = place + 1
      end associate
   end subroutine add_multiplier

   pure subroutine add_u_entry(e, j, value)
      type(elimination_t), intent(inout) :: e
      integer, intent(in) :: j
      real(wp), intent(in) :: value
      associate (place => e%u%start(e%rank + 1))
         e%u%row(place) = j
         e%u%value(place) = value
         place = place + 1
      end associate
      e%column_size(j) = max(e%column_size(j), abs(value))
   end subroutine add_u_entry

   !> Whether a pivot of this size would leave column j dependent on the earlier ones.
   pure logical function is_negligible(e, j, magnitude)
      type(elimination_t), intent(in) :: e
      integer, intent(in) :: j
      real(wp), intent(in) :: magnitude
      is_negligible = magnitude <= e%singularity_tolerance*e%column_size(j)
   end function is_negligible
end module pynag_elimination
