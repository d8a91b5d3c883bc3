!> Greedy colouring, by which several variables can share one difference.
module pynag_colouring
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: sparse_matrix_t, transpose_matrix
   implicit none (type, external)
   private
   public :: colour_rows
contains
   !> Gives each chosen row a colour above the `colours` that are taken, so that no two of them that share a
   !> binding column have the same. Other rows keep theirs, which must be among those taken, or 0.
   pure subroutine colour_rows(pattern, chosen, binding, colour, colours, failed)
      type(sparse_matrix_t), intent(in) :: pattern
      logical, intent(in) :: chosen(:), binding(:)
      integer, intent(inout) :: colour(:), colours
      logical, intent(inout) :: failed
      type(sparse_matrix_t) :: by_rows
      integer, allocatable :: barred_for(:)
      integer :: i, j, k, e, taken, free
      if (.not. any(chosen)) return
      call transpose_matrix(pattern, by_rows, failed)
      call reserve(barred_for, colours + pattern%rows + 1, failed)
      if (failed) return
      taken = colours
      where (chosen) colour = 0
      do i = 1, pattern%rows
         if (.not. chosen(i)) cycle
         do k = by_rows%start(i), by_rows%start(i + 1) - 1
            j = by_rows%row(k)
            if (.not. binding(j)) cycle
            do e = pattern%start(j), pattern%start(j + 1) - 1
               barred_for(colour(pattern%row(e)) + 1) = i
            end do
            if (pattern%start(j + 1) - pattern%start(j) == pattern%rows) exit  ! a full column bars every colour
         end do
         do free = taken + 1, colours
            if (barred_for(free + 1) /= i) exit
         end do
         colour(i) = free
         colours = max(colours, free)
      end do
   end subroutine colour_rows
end module pynag_colouring
