!> Sparse Gaussian elimination of a rectangular matrix of any rank: singletons, then Markowitz's
!> ordering with threshold partial or rook pivoting, then a dense finish.
module pynag_lu_markowitz
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   use pynag_lu_settings, only: lu_settings_t
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_packed_lists, only: packed_lists_t, reset_lists, open_list, make_room, append, remove
   use pynag_count_buckets, only: count_buckets_t, reset_buckets, file_item, unfile_item
   use pynag_elimination, only: elimination_t, begin_elimination, begin_pivot, add_multiplier, add_u_entry, &
                                is_negligible
   use pynag_lu_singletons, only: singletons_t, peel_singletons
   use pynag_lu_dense, only: dense_remainder_t, finish_dense
   implicit none (type, external)
   private
   public :: markowitz_t, eliminate

   integer, parameter :: candidates_wanted = 4  ! rows and columns that offer a pivot before the search stops
   integer, parameter :: smallest_dense_block = 8  ! below this LAPACK's overhead outweighs its speed
   real(wp), parameter :: unknown = -1

   !> Working storage, kept between eliminations. The active submatrix is held by columns, and its pattern by rows.
   type :: markowitz_t
      private
      type(singletons_t) :: singletons
      type(dense_remainder_t) :: dense
      type(packed_lists_t) :: columns, rows
      type(count_buckets_t) :: column_buckets, row_buckets
      real(wp), allocatable :: column_max(:), row_max(:)  ! largest active magnitudes, or unknown
      real(wp), allocatable :: multiplier(:)  ! of the current pivot, by row; otherwise zero
      integer, allocatable :: seen(:)  ! by row, the last visit of a column that holds it
      integer :: visit = 0
      integer :: active_rows = 0, active_columns = 0, active_entries = 0
      real(wp) :: threshold = 1
      logical :: rook = .false.
   end type markowitz_t

   type :: candidate_t
      integer :: row = 0, column = 0
      integer(int64) :: merit = huge(1_int64)
      real(wp) :: share = 0  ! of the column's largest entry
   end type candidate_t
contains
   !> Partial pivoting bounds the multipliers by the factor tolerance. Rook pivoting also bounds each
   !> row of U by that multiple of its pivot, so that the pivots reveal the rank.
   subroutine eliminate(w, a, settings, rook, e)
      type(markowitz_t), intent(inout) :: w
      type(sparse_matrix_t), intent(in) :: a
      type(lu_settings_t), intent(in) :: settings
      logical, intent(in) :: rook
      type(elimination_t), intent(inout) :: e
      type(candidate_t) :: best
      real(wp) :: density, merit_sum
      call begin_elimination(e, a, settings%lu_singularity_tolerance)
      if (e%failed) return
      w%threshold = settings%lu_factor_tolerance
      w%rook = rook
      call peel_singletons(w%singletons, a, w%threshold, rook, e)
      if (e%failed .or. e%rank == min(a%rows, a%columns)) return
      call load_bump(w, a, e)
      merit_sum = 0
      do while (w%active_entries > 0 .and. .not. e%failed)
         density = w%active_entries/(real(w%active_rows, wp)*w%active_columns)
         associate (s => e%statistics)
            if (density >= 0.3_wp) s%columns_at_density_03 = max(s%columns_at_density_03, w%active_columns)
            if (density >= 0.6_wp) s%columns_at_density_06 = max(s%columns_at_density_06, w%active_columns)
         end associate
         if (density > settings%lu_density_tolerance .and. w%active_columns >= smallest_dense_block) then
            call finish_dense(w%dense, w%columns, w%rows, rook, e)
            exit
         end if
         call find_pivot(w, e, best)
         if (best%row == 0) cycle  ! a dependent column was dropped
         merit_sum = merit_sum + best%merit
         call pivot_on(w, best%row, best%column, e)
      end do
      e%statistics%mean_merit = merit_sum/max(1, e%rank)
      e%statistics%compressions = w%columns%compressions + w%rows%compressions
   end subroutine eliminate

   pure subroutine load_bump(w, a, e)
      type(markowitz_t), intent(inout) :: w
      type(sparse_matrix_t), intent(in) :: a
      type(elimination_t), intent(inout) :: e
      integer, parameter :: spare = 4
      integer :: i, j, k
      w%active_entries = 0
      call reset_lists(w%columns, a%columns, 2*a%entries() + spare*a%columns, e%failed)
      call reset_lists(w%rows, a%rows, 2*a%entries() + spare*a%rows, e%failed)
      call reset_buckets(w%column_buckets, a%columns, max(a%rows, a%columns), e%failed)
      call reset_buckets(w%row_buckets, a%rows, max(a%rows, a%columns), e%failed)
      call grow(w%column_max, a%columns, e%failed)
      call grow(w%row_max, a%rows, e%failed)
      call grow(w%multiplier, a%rows, e%failed)
      call grow(w%seen, a%rows, e%failed)
      if (e%failed) return
      w%column_max(:a%columns) = unknown
      w%row_max(:a%rows) = unknown
      w%multiplier(:a%rows) = 0
      w%seen(:a%rows) = 0
      w%visit = 0
      w%active_rows = a%rows - e%rank
      w%active_columns = a%columns - e%rank
      do i = a%rows, 1, -1
         if (e%row_step(i) /= 0) cycle
         call open_list(w%rows, i, w%singletons%row_count(i) + spare)
         call file_item(w%row_buckets, i, w%singletons%row_count(i))
      end do
      do j = a%columns, 1, -1
         if (e%column_step(j) /= 0) cycle
         call open_list(w%columns, j, w%singletons%column_count(j) + spare)
         do k = a%start(j), a%start(j + 1) - 1
            i = a%row(k)
            if (e%row_step(i) /= 0) cycle
            call append(w%columns, j, i, a%value(k), e%failed)
            call append(w%rows, i, j, 0.0_wp, e%failed)
         end do
         call file_item(w%column_buckets, j, length(w%columns, j))
         w%active_entries = w%active_entries + length(w%columns, j)
      end do
   end subroutine load_bump

   pure integer function length(store, j)
      type(packed_lists_t), intent(in) :: store
      integer, intent(in) :: j
      length = store%finish(j) - store%start(j)
   end function length

   !> Searches the shortest columns and rows for the stable pivot of least (r - 1)(c - 1).
   !> On meeting a negligible column it drops that instead, and offers no pivot.
   pure subroutine find_pivot(w, e, best)
      type(markowitz_t), intent(inout) :: w
      type(elimination_t), intent(in) :: e
      type(candidate_t), intent(out) :: best
      integer :: count, i, j, k, searched
      integer(int64) :: merit
      searched = 0
      do count = 1, max(w%active_rows, w%active_columns)
         j = w%column_buckets%first(count + 1)
         do while (j /= 0)
            call measure_column(w, j)
            if (is_negligible(e, j, w%column_max(j))) then
               call drop_column(w, j)
               best = candidate_t()
               return
            end if
            do k = w%columns%start(j), w%columns%finish(j) - 1
               i = w%columns%index(k)
               merit = int(count - 1, int64)*(length(w%rows, i) - 1)
               if (merit <= best%merit) call consider(w, i, j, abs(w%columns%value(k)), merit, best)
            end do
            if (best%row /= 0) searched = searched + 1
            if (searched >= candidates_wanted .or. best%merit <= int(count - 1, int64)**2) return
            j = w%column_buckets%next(j)
         end do
         i = w%row_buckets%first(count + 1)
         do while (i /= 0)
            do k = w%rows%start(i), w%rows%finish(i) - 1
               j = w%rows%index(k)
               merit = int(count - 1, int64)*(length(w%columns, j) - 1)
               if (merit > best%merit) cycle
               call measure_column(w, j)
               if (.not. is_negligible(e, j, w%column_max(j))) call consider(w, i, j, magnitude(w, i, j), merit, best)
            end do
            if (best%row /= 0) searched = searched + 1
            if (searched >= candidates_wanted .or. best%merit <= int(count - 1, int64)*count) return
            i = w%row_buckets%next(i)
         end do
      end do
   end subroutine find_pivot

   pure subroutine consider(w, i, j, entry, merit, best)
      type(markowitz_t), intent(inout) :: w
      integer, intent(in) :: i, j
      real(wp), intent(in) :: entry
      integer(int64), intent(in) :: merit
      type(candidate_t), intent(inout) :: best
      integer :: k
      if (w%threshold*entry < w%column_max(j)) return
      if (merit == best%merit .and. entry <= best%share*w%column_max(j)) return
      if (w%rook) then
         if (w%row_max(i) == unknown) then
            do k = w%rows%start(i), w%rows%finish(i) - 1
               w%row_max(i) = max(w%row_max(i), magnitude(w, i, w%rows%index(k)))
            end do
         end if
         if (w%threshold*entry < w%row_max(i)) return
      end if
      best = candidate_t(i, j, merit, entry/w%column_max(j))
   end subroutine consider

   pure subroutine measure_column(w, j)
      type(markowitz_t), intent(inout) :: w
      integer, intent(in) :: j
      real(wp) :: largest
      integer :: k
      if (w%column_max(j) /= unknown) return
      largest = 0
      do k = w%columns%start(j), w%columns%finish(j) - 1
         largest = max(largest, abs(w%columns%value(k)))
      end do
      w%column_max(j) = largest
   end subroutine measure_column

   pure real(wp) function magnitude(w, i, j)
      type(markowitz_t), intent(in) :: w
      integer, intent(in) :: i, j
      integer :: k
      do k = w%columns%start(j), w%columns%finish(j) - 2
         if (w%columns%index(k) == i) exit
      end do
      magnitude = abs(w%columns%value(k))
   end function magnitude

   pure subroutine drop_column(w, j)
      type(markowitz_t), intent(inout) :: w
      integer, intent(in) :: j
      integer :: i, k
      do k = w%columns%start(j), w%columns%finish(j) - 1
         i = w%columns%index(k)
         call remove(w%rows, i, j)
         call unfile_item(w%row_buckets, i)
         call file_item(w%row_buckets, i, length(w%rows, i))
         w%row_max(i) = unknown
      end do
      call retire_column(w, j)
   end subroutine drop_column

   pure subroutine retire_column(w, j)
      type(markowitz_t), intent(inout) :: w
      integer, intent(in) :: j
      call unfile_item(w%column_buckets, j)
      w%active_entries = w%active_entries - length(w%columns, j)
      w%active_columns = w%active_columns - 1
      w%columns%finish(j) = w%columns%start(j)
   end subroutine retire_column

   pure subroutine pivot_on(w, pivot_row, pivot_column, e)
      type(markowitz_t), intent(inout) :: w
      integer, intent(in) :: pivot_row, pivot_column
      type(elimination_t), intent(inout) :: e
      integer :: i, j, k
      real(wp) :: pivot, entry
      call remove(w%columns, pivot_column, pivot_row, pivot)
      call remove(w%rows, pivot_row, pivot_column)
      call begin_pivot(e, pivot_row, pivot_column, pivot, length(w%columns, pivot_column), length(w%rows, pivot_row))
      if (e%failed) return
      do k = w%columns%start(pivot_column), w%columns%finish(pivot_column) - 1
         i = w%columns%index(k)
         w%multiplier(i) = w%columns%value(k)/pivot
         call add_multiplier(e, i, w%multiplier(i))
         call remove(w%rows, i, pivot_column)
      end do
      call retire_column(w, pivot_column)
      do k = w%rows%start(pivot_row), w%rows%finish(pivot_row) - 1
         j = w%rows%index(k)
         call remove(w%columns, j, pivot_row, entry)
         call add_u_entry(e, j, entry)
      end do
      call unfile_item(w%row_buckets, pivot_row)
      w%active_entries = w%active_entries - length(w%rows, pivot_row) - 1
      w%active_rows = w%active_rows - 1
      w%rows%finish(pivot_row) = w%rows%start(pivot_row)

      associate (changed => e%l%row(e%l%start(e%rank):e%l%start(e%rank + 1) - 1))
         do k = e%u%start(e%rank), e%u%start(e%rank + 1) - 1
            j = e%u%row(k)
            if (size(changed) > 0) call update_column(w, j, e%u%value(k), changed, e%failed)
            if (e%failed) return
            w%column_max(j) = unknown
            call unfile_item(w%column_buckets, j)
            call file_item(w%column_buckets, j, length(w%columns, j))
            e%work = e%work + 2*length(w%columns, j) + 10
         end do
         do k = 1, size(changed)
            i = changed(k)
            w%multiplier(i) = 0
            w%row_max(i) = unknown
            call unfile_item(w%row_buckets, i)
            call file_item(w%row_buckets, i, length(w%rows, i))
         end do
      end associate
   end subroutine pivot_on

   !> Column j loses entry times the multipliers, which lie in the changed rows.
   pure subroutine update_column(w, j, entry, changed, failed)
      type(markowitz_t), intent(inout) :: w
      integer, intent(in) :: j
      real(wp), intent(in) :: entry
      integer, contiguous, intent(in) :: changed(:)
      logical, intent(inout) :: failed
      integer :: i, k, visit
      w%visit = w%visit + 1
      visit = w%visit
      do k = w%columns%start(j), w%columns%finish(j) - 1
         i = w%columns%index(k)
         w%columns%value(k) = w%columns%value(k) - entry*w%multiplier(i)
         w%seen(i) = visit
      end do
      do k = 1, size(changed)
         i = changed(k)
         if (w%seen(i) == visit) cycle
         if (w%columns%finish(j) == w%columns%limit(j)) call make_room(w%columns, j, size(changed) - k + 1, failed)
         call append(w%columns, j, i, -entry*w%multiplier(i), failed)
         call append(w%rows, i, j, 0.0_wp, failed)
         w%active_entries = w%active_entries + 1
      end do
   end subroutine update_column
end module pynag_lu_markowitz
