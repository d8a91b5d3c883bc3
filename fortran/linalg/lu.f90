!> LU factors of a square basis B, and solves with B and B'.
!>
!> Everything is numbered by pivot position, so the factors are plainly triangular. An update (pynag_lu_update)
!> retires one position and appends a new last one, which gives  E_k ... E_1 L^-1 B = U,  where E_e exchanges
!> two entries of a vector and then subtracts from one of them a combination of the others.
module pynag_lu
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_lu_settings, only: lu_settings_t, lu_statistics_t
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_matrix, transpose_matrix
   use pynag_sparse_vector, only: sparse_vector_t
   use pynag_packed_lists, only: packed_lists_t, reset_lists, open_list
   use pynag_elimination, only: elimination_t
   use pynag_lu_markowitz, only: markowitz_t, eliminate
   use pynag_sweep, only: marked_vector_t, reserve_marked, mark, mark_all, next_marked, sweep_forward, &
                          sweep_backward, drain
   implicit none (type, external)
   private
   public :: lu_t, factorize, solve, solve_transposed, solve_many, describe

   !> solve(lu, x) overwrites x with B^-1 x, and solve_transposed with B^-T x, for sparse or plain vectors.
   interface solve
      module procedure solve_sparse, solve_dense
   end interface solve
   interface solve_transposed
      module procedure solve_transposed_sparse, solve_transposed_dense
   end interface solve_transposed

   real(wp), parameter :: dense_result = 0.4_wp  ! above this expected density, marking costs more than it saves
   real(wp), parameter :: sparse_drop = 1.0e-14_wp  ! sparse solves are of scaled columns and unit vectors

   type :: lu_t
      integer :: order = 0
      integer :: last = 0  !< the last position in use: order plus the updates so far
      integer :: capacity = 0  !< positions there is room for
      !> The latest elimination. If its rank is short it names the dependent columns, and there are no factors.
      type(elimination_t) :: steps
      type(markowitz_t) :: markowitz
      integer, allocatable :: position_of_row(:), row_at(:), position_of_column(:), column_at(:)
      type(sparse_matrix_t) :: l_columns, l_rows
      type(packed_lists_t) :: u_columns, u_rows  !< without the diagonal
      real(wp), allocatable :: inverse_pivot(:)
      integer :: u_entries = 0
      type(sparse_matrix_t) :: etas  !< column e: the combination that E_e subtracts
      integer, allocatable :: eta_target(:), eta_partner(:)  !< the entry it changes, and the one exchanged with it
      integer :: spike_count = 0  !< the right-hand side just before the sweep with U, kept for an update
      integer, allocatable :: spike_index(:), list(:)
      real(wp), allocatable :: spike_value(:)
      type(marked_vector_t) :: w  !< zero between calls
      logical :: failed = .false.  !< memory ran out
   end type lu_t
contains
   !> Factorises b, with room for so many updates. There are factors only if steps%rank equals both dimensions.
   subroutine factorize(lu, b, settings, rook, updates)
      type(lu_t), intent(inout) :: lu
      type(sparse_matrix_t), intent(in) :: b
      type(lu_settings_t), intent(in) :: settings
      logical, intent(in) :: rook
      integer, intent(in) :: updates
      integer :: m
      call eliminate(lu%markowitz, b, settings, rook, lu%steps)
      if (lu%steps%failed) lu%failed = .true.
      m = b%rows
      if (lu%failed .or. lu%steps%rank /= max(m, b%columns)) return
      if (m /= lu%order .or. m + updates /= lu%capacity .or. .not. allocated(lu%row_at)) then
         lu%order = m
         lu%capacity = m + updates
         call reserve(lu%position_of_row, m, lu%failed)
         call reserve(lu%row_at, m, lu%failed)
         call reserve(lu%position_of_column, m, lu%failed)
         call reserve(lu%column_at, lu%capacity, lu%failed)
         call reserve(lu%inverse_pivot, lu%capacity, lu%failed)
         call reserve(lu%spike_index, lu%capacity, lu%failed)
         call reserve(lu%spike_value, lu%capacity, lu%failed)
         call reserve(lu%list, lu%capacity, lu%failed)
         call reserve_marked(lu%w, lu%capacity, lu%failed)
      end if
      call shape_matrix(lu%etas, lu%capacity, 0, 0, lu%failed)
      if (lu%failed) return
      lu%last = m
      lu%w%work = 0
      lu%position_of_row = lu%steps%row_step(:m)
      lu%row_at = lu%steps%pivot_row(:m)
      lu%position_of_column = lu%steps%column_step(:m)
      lu%column_at(:m) = lu%steps%pivot_column(:m)
      lu%inverse_pivot(:m) = 1/lu%steps%pivot(:m)
      call store_l(lu)
      call store_u(lu)
   end subroutine factorize

   pure subroutine store_l(lu)
      type(lu_t), intent(inout) :: lu
      integer :: k, entries
      associate (l => lu%steps%l, m => lu%order)
         entries = l%start(m + 1) - 1
         call shape_matrix(lu%l_columns, m, m, entries, lu%failed)
         if (lu%failed) return
         lu%l_columns%start(:m + 1) = l%start(:m + 1)
         do k = 1, entries
            lu%l_columns%row(k) = lu%position_of_row(l%row(k))
            lu%l_columns%value(k) = l%value(k)
         end do
      end associate
      call transpose_matrix(lu%l_columns, lu%l_rows, lu%failed)
   end subroutine store_l

   pure subroutine store_u(lu)
      type(lu_t), intent(inout) :: lu
      integer, parameter :: spare = 3  ! updates append to the rows
      integer :: p, q, k, place
      associate (u => lu%steps%u, m => lu%order, rows => lu%u_rows, columns => lu%u_columns, count => lu%list)
         lu%u_entries = u%start(m + 1) - 1
         call reset_lists(rows, lu%capacity, 2*(lu%u_entries + spare*m), lu%failed)
         call reset_lists(columns, lu%capacity, 2*(lu%u_entries + m), lu%failed)
         if (lu%failed) return
         count(:m) = 0
         do p = 1, m
            call open_list(rows, p, u%start(p + 1) - u%start(p) + spare)
            place = rows%start(p)
            do k = u%start(p), u%start(p + 1) - 1
               q = lu%position_of_column(u%row(k))
               rows%index(place) = q
               rows%value(place) = u%value(k)
               place = place + 1
               count(q) = count(q) + 1
            end do
            rows%finish(p) = place
         end do
         do q = 1, m
            call open_list(columns, q, count(q))
         end do
         do p = 1, m
            do k = rows%start(p), rows%finish(p) - 1
               q = rows%index(k)
               columns%index(columns%finish(q)) = p
               columns%value(columns%finish(q)) = rows%value(k)
               columns%finish(q) = columns%finish(q) + 1
            end do
         end do
      end associate
   end subroutine store_u

   !> The statistics of an elimination of b.
   pure type(lu_statistics_t) function describe(e, b) result(s)
      type(elimination_t), intent(in) :: e
      type(sparse_matrix_t), intent(in) :: b
      integer :: first
      s = e%statistics
      s%l_entries = e%l%start(e%rank + 1) - 1
      s%u_entries = e%u%start(e%rank + 1) - 1 + e%rank
      if (e%rank == 0) return
      s%largest_entry = maxval(abs(b%value(:b%entries())))
      s%largest_multiplier = max(0.0_wp, maxval(abs(e%l%value(:s%l_entries))))
      s%smallest_pivot = minval(abs(e%pivot(:e%rank)))
      s%largest_pivot = maxval(abs(e%pivot(:e%rank)))
      first = s%column_singletons + s%row_singletons + 1
      s%largest_u = max(0.0_wp, maxval(abs(e%pivot(first:e%rank))), &
                        maxval(abs(e%u%value(e%u%start(first):e%u%start(e%rank + 1) - 1))))
   end function describe

   !> With keep_spike, x is the column that the next update will bring in.
   pure subroutine solve_sparse(lu, x, keep_spike)
      type(lu_t), intent(inout) :: lu
      type(sparse_vector_t), intent(inout) :: x
      logical, intent(in) :: keep_spike
      call load_sparse(lu%w, lu%position_of_row, lu%last, x)
      call apply_inverse(lu, keep_spike)
      call drain(lu%w, lu%column_at, x%value, x%index, x%count)
      x%density = 0.9_wp*x%density + 0.1_wp*x%count/max(1, lu%order)
   end subroutine solve_sparse

   pure subroutine solve_transposed_sparse(lu, x)
      type(lu_t), intent(inout) :: lu
      type(sparse_vector_t), intent(inout) :: x
      call load_sparse(lu%w, lu%position_of_column, lu%last, x)
      call apply_inverse_transposed(lu)
      call drain(lu%w, lu%row_at, x%value, x%index, x%count)
      x%density = 0.9_wp*x%density + 0.1_wp*x%count/max(1, lu%order)
   end subroutine solve_transposed_sparse

   pure subroutine solve_dense(lu, x)
      type(lu_t), intent(inout) :: lu
      real(wp), contiguous, intent(inout) :: x(:)
      integer :: count
      call load_dense(lu%w, lu%position_of_row, lu%last, x)
      call apply_inverse(lu, .false.)
      call drain(lu%w, lu%column_at, x, lu%list, count)
   end subroutine solve_dense

   pure subroutine solve_transposed_dense(lu, x)
      type(lu_t), intent(inout) :: lu
      real(wp), contiguous, intent(inout) :: x(:)
      integer :: count
      call load_dense(lu%w, lu%position_of_column, lu%last, x)
      call apply_inverse_transposed(lu)
      call drain(lu%w, lu%row_at, x, lu%list, count)
   end subroutine solve_transposed_dense

   pure subroutine load_sparse(w, position, last, x)
      type(marked_vector_t), intent(inout) :: w
      integer, contiguous, intent(in) :: position(:)
      integer, intent(in) :: last
      type(sparse_vector_t), intent(inout) :: x
      integer :: i, k
      do k = 1, x%count
         i = x%index(k)
         w%value(position(i)) = x%value(i)
         x%value(i) = 0
         call mark(w, position(i))
      end do
      if (x%density > dense_result) call mark_all(w, last)
      w%negligible = sparse_drop
   end subroutine load_sparse

   pure subroutine load_dense(w, position, last, x)
      type(marked_vector_t), intent(inout) :: w
      integer, contiguous, intent(in) :: position(:)
      integer, intent(in) :: last
      real(wp), contiguous, intent(inout) :: x(:)
      integer :: i
      do i = 1, size(position)
         w%value(position(i)) = x(i)
         x(i) = 0
      end do
      call mark_all(w, last)
      w%negligible = 1/huge(1.0_wp)**0.5_wp  ! keeps subnormal numbers, which are slow, out of long chains
   end subroutine load_dense

   pure subroutine apply_inverse(lu, keep_spike)
      type(lu_t), intent(inout) :: lu
      logical, intent(in) :: keep_spike
      integer :: e, k, p
      real(wp) :: total
      associate (w => lu%w, l => lu%l_columns, u => lu%u_columns, etas => lu%etas)
         if (l%entries() > 0) call sweep_forward(w, lu%order, l%start, l%start(2:), l%row, l%value)
         do e = 1, etas%columns
            total = w%value(lu%eta_partner(e))
            w%value(lu%eta_partner(e)) = w%value(lu%eta_target(e))
            if (w%value(lu%eta_partner(e)) /= 0) call mark(w, lu%eta_partner(e))
            do k = etas%start(e), etas%start(e + 1) - 1
               total = total - etas%value(k)*w%value(etas%row(k))
            end do
            w%value(lu%eta_target(e)) = total
            if (total /= 0) call mark(w, lu%eta_target(e))
         end do
         w%work = w%work + etas%entries() + 2*etas%columns
         if (keep_spike) then
            lu%spike_count = 0
            p = next_marked(w, 0)
            do while (p /= 0)
               if (abs(w%value(p)) > w%negligible) then
                  lu%spike_count = lu%spike_count + 1
                  lu%spike_index(lu%spike_count) = p
                  lu%spike_value(lu%spike_count) = w%value(p)
               end if
               p = next_marked(w, p)
            end do
         end if
         call sweep_backward(w, lu%last, u%start, u%finish, u%index, u%value, lu%inverse_pivot)
      end associate
   end subroutine apply_inverse

   pure subroutine apply_inverse_transposed(lu)
      type(lu_t), intent(inout) :: lu
      integer :: e, k
      real(wp) :: factor
      associate (w => lu%w, l => lu%l_rows, u => lu%u_rows, etas => lu%etas)
         call sweep_forward(w, lu%last, u%start, u%finish, u%index, u%value, lu%inverse_pivot)
         do e = etas%columns, 1, -1
            factor = w%value(lu%eta_target(e))
            if (factor /= 0) then
               do k = etas%start(e), etas%start(e + 1) - 1
                  w%value(etas%row(k)) = w%value(etas%row(k)) - factor*etas%value(k)
                  if (.not. w%full) call mark(w, etas%row(k))
               end do
               w%work = w%work + (etas%start(e + 1) - etas%start(e))
               call mark(w, lu%eta_partner(e))
            end if
            w%value(lu%eta_target(e)) = w%value(lu%eta_partner(e))
            if (w%value(lu%eta_target(e)) /= 0) call mark(w, lu%eta_target(e))
            w%value(lu%eta_partner(e)) = factor
         end do
         if (l%entries() > 0) call sweep_backward(w, lu%order, l%start, l%start(2:), l%row, l%value)
      end associate
   end subroutine apply_inverse_transposed

   !> Solves B y = x for each row of x at once. On entry x(:, position_of_row(i)) holds component i, and the
   !> columns past the order hold zero; on exit component j of y is x(:, position_of_column(j)).
   pure subroutine solve_many(lu, count, x)
      type(lu_t), intent(in) :: lu
      integer, intent(in) :: count
      real(wp), intent(inout) :: x(count, lu%last)
      integer :: p, k, e, r
      real(wp) :: held
      associate (l => lu%l_columns, u => lu%u_columns, etas => lu%etas)
         do p = 1, lu%order
            do k = l%start(p), l%start(p + 1) - 1
               call subtract_multiple(x(:, l%row(k)), l%value(k), x(:, p))
            end do
         end do
         do e = 1, etas%columns
            do r = 1, count
               held = x(r, lu%eta_partner(e))
               x(r, lu%eta_partner(e)) = x(r, lu%eta_target(e))
               x(r, lu%eta_target(e)) = held
            end do
            do k = etas%start(e), etas%start(e + 1) - 1
               call subtract_multiple(x(:, lu%eta_target(e)), etas%value(k), x(:, etas%row(k)))
            end do
         end do
         do p = lu%last, 1, -1
            x(:, p) = x(:, p)*lu%inverse_pivot(p)
            do k = u%start(p), u%finish(p) - 1
               call subtract_multiple(x(:, u%index(k)), u%value(k), x(:, p))
            end do
         end do
      end associate
   end subroutine solve_many

   pure subroutine subtract_multiple(y, factor, x)
      real(wp), contiguous, intent(inout) :: y(:)
      real(wp), intent(in) :: factor
      real(wp), contiguous, intent(in) :: x(:)
      y = y - factor*x
   end subroutine subtract_multiple
end module pynag_lu
