!> The basis matrix B: its factorisation, its repair, its choice among the free columns, and its updates.
module pynag_basis
   use pynag_kinds, only: wp
   use pynag_dense, only: largest
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_matrix, transpose_matrix, add_product
   use pynag_sparse_vector, only: clear, put
   use pynag_lu_settings, only: lu_settings_t
   use pynag_lu_markowitz, only: eliminate
   use pynag_lu, only: factorize, solve, solve_transposed, describe
   use pynag_lu_update, only: replace_column
   use pynag_qp_settings, only: at_lower, at_upper, superbasic, basic
   use pynag_journal, only: factor_record_t
   use pynag_subproblem, only: qp_running, qp_singular, qp_ill_conditioned, qp_out_of_memory
   use pynag_working_set, only: working_set_t, make_nonbasic, load_column
   implicit none (type, external)
   private
   public :: list_basics, factorize_basis, choose_basis, pivot_ratio, compute_basics, refresh_basis, check_residual
   public :: solve_column, solve_row, exchange_columns

   integer, parameter :: most_attempts = 15
   real(wp), parameter :: tight_threshold = 2.5_wp  ! for pivots that must reveal rank or conditioning
   real(wp), parameter :: residual_limit = 1.0e-9_wp  ! relative to the size of x
contains
   !> Fills head from the states, of which m must be basic.
   pure subroutine list_basics(w)
      type(working_set_t), intent(inout) :: w
      integer :: j, count
      count = 0
      do j = 1, w%n + w%m
         if (w%state(j) /= basic) cycle
         count = count + 1
         w%head(count) = j
      end do
      w%stale = .true.
   end subroutine list_basics

   pure subroutine gather_basis(w)
      type(working_set_t), intent(inout) :: w
      integer :: i, j, k, place
      associate (a => w%matrix, b => w%basis)
         call shape_matrix(b, w%m, w%m, a%entries() + w%m, w%failed)
         if (w%failed) return
         place = 1
         do i = 1, w%m
            j = w%head(i)
            if (j > w%n) then
               b%row(place) = j - w%n
               b%value(place) = -1
               place = place + 1
            else
               do k = a%start(j), a%start(j + 1) - 1
                  b%row(place) = a%row(k)
                  b%value(place) = a%value(k)
                  if (a%value(k) /= 0) place = place + 1
               end do
            end if
            b%start(i + 1) = place
         end do
      end associate
   end subroutine gather_basis

   !> Factorises B. Where it is singular, rook pivoting names the dependent columns, and slacks replace them;
   !> without repair a singular B is only reported.
   subroutine factorize_basis(w, repair, status)
      type(working_set_t), intent(inout) :: w
      logical, intent(in) :: repair
      integer, intent(out) :: status
      type(lu_settings_t) :: pivoting
      integer :: attempt
      logical :: rook
      pivoting = w%settings%lu_settings_t
      if (w%trouble > 0) pivoting%lu_factor_tolerance = pivoting%lu_factor_tolerance**(0.5_wp**min(w%trouble, 3))
      status = qp_singular
      do attempt = 1, most_attempts
         rook = attempt > 1 .or. w%trouble > 3
         if (rook) pivoting%lu_factor_tolerance = min(pivoting%lu_factor_tolerance, tight_threshold)
         call gather_basis(w)
         if (.not. w%failed) call factorize(w%lu, w%basis, pivoting, rook, min(w%settings%factorization_frequency, &
                                                                               20 + 2*w%m, 1000))
         if (w%lu%failed) w%failed = .true.
         if (w%failed) status = qp_out_of_memory
         if (w%failed) return
         call record_factorization(w, w%basis, .false.)
         if (w%lu%steps%rank == w%m) then
            status = qp_running
            w%updates = 0
            w%since_check = 0
            w%stale = .false.
            return
         end if
         if (.not. repair) return
         if (rook) call replace_dependent_columns(w)
      end do
   end subroutine factorize_basis

   subroutine record_factorization(w, factorized, with_superbasics)
      type(working_set_t), intent(inout) :: w
      type(sparse_matrix_t), intent(in) :: factorized
      logical, intent(in) :: with_superbasics
      type(factor_record_t) :: record
      w%factorizations = w%factorizations + 1
      w%work = w%work + 5*w%lu%steps%work
      if (.not. w%settings%record_statistics) return
      record%factorization = w%factorizations
      record%iteration = w%iterations
      record%with_superbasics = with_superbasics
      record%nonlinear = count(w%head(:w%m) <= w%nonlinear_variables)
      record%slacks = count(w%head(:w%m) > w%n)
      record%linear = w%m - record%nonlinear - record%slacks
      record%lu = describe(w%lu%steps, factorized)
      call w%journal%append(record, w%failed)
   end subroutine record_factorization

   pure subroutine replace_dependent_columns(w)
      type(working_set_t), intent(inout) :: w
      integer :: i, position
      do position = 1, w%m
         if (w%lu%steps%column_step(position) == 0) call make_nonbasic(w, w%head(position))
      end do
      i = 0
      do position = 1, w%m
         if (w%lu%steps%column_step(position) /= 0) cycle
         i = i + findloc(w%lu%steps%row_step(i + 1:w%m), 0, 1)
         w%head(position) = w%n + i
         w%state(w%n + i) = basic
      end do
      w%repaired = .true.
   end subroutine replace_dependent_columns

   !> The smallest pivot of the latest factorisation over the largest.
   pure real(wp) function pivot_ratio(w)
      type(working_set_t), intent(in) :: w
      pivot_ratio = 1
      if (w%m > 0) pivot_ratio = minval(abs(w%lu%steps%pivot(:w%m)))/max(1.0_wp, largest(w%lu%steps%pivot(:w%m)))
   end function pivot_ratio

   !> Makes a well-conditioned basis from any states, and keeps the active set as far as its rank allows.
   !> The free variables on the active rows are factorised, transposed, with a tight threshold: the pivot rows
   !> become basic and the others superbasic. An inactive or dependent row gets its slack.
   subroutine choose_basis(w, swaps)
      type(working_set_t), intent(inout) :: w
      integer, intent(inout) :: swaps
      type(sparse_matrix_t) :: free_columns
      type(lu_settings_t) :: pivoting
      integer, allocatable :: variable(:), active_row(:)
      integer :: i, j, k, place, rows, columns
      call reserve(variable, w%n, w%failed)
      call reserve(active_row, w%m, w%failed)
      call shape_matrix(free_columns, w%m, w%n, w%matrix%entries(), w%failed)
      if (w%failed) return
      rows = 0
      do i = 1, w%m
         j = w%n + i
         if (w%state(j) /= at_lower .and. w%state(j) /= at_upper .and. w%low(j) < w%high(j)) cycle
         rows = rows + 1
         active_row(i) = rows
      end do
      columns = 0
      place = 1
      do j = 1, w%n
         if (w%state(j) /= basic .and. w%state(j) /= superbasic) cycle
         do k = w%matrix%start(j), w%matrix%start(j + 1) - 1
            if (active_row(w%matrix%row(k)) == 0 .or. w%matrix%value(k) == 0) cycle
            free_columns%row(place) = active_row(w%matrix%row(k))
            free_columns%value(place) = w%matrix%value(k)
            place = place + 1
         end do
         columns = columns + 1
         variable(columns) = j
         free_columns%start(columns + 1) = place
      end do
      free_columns%rows = rows
      free_columns%columns = columns
      call transpose_matrix(free_columns, w%basis, w%failed)
      pivoting = w%settings%lu_settings_t
      pivoting%lu_factor_tolerance = min(pivoting%lu_factor_tolerance, tight_threshold)
      if (.not. w%failed) call eliminate(w%lu%markowitz, w%basis, pivoting, .false., w%lu%steps)
      if (w%lu%steps%failed) w%failed = .true.
      if (w%failed) return

      do k = 1, columns
         if (w%lu%steps%row_step(k) /= 0 .and. w%state(variable(k)) /= basic) swaps = swaps + 1
         w%state(variable(k)) = merge(basic, superbasic, w%lu%steps%row_step(k) /= 0)
         if (w%state(variable(k)) == superbasic) call make_superbasic(w, variable(k))
      end do
      do i = 1, w%m
         j = w%n + i
         if (active_row(i) == 0) then
            w%state(j) = basic
         else if (w%lu%steps%column_step(active_row(i)) == 0) then
            w%state(j) = basic
         else if (w%low(j) == w%high(j)) then
            w%state(j) = at_lower
            w%x(j) = w%low(j)
         end if
      end do
      call list_basics(w)
      call record_factorization(w, w%basis, .true.)
   end subroutine choose_basis

   !> Nonbasic instead, if variable j is not strictly within its bounds.
   pure subroutine make_superbasic(w, j)
      type(working_set_t), intent(inout) :: w
      integer, intent(in) :: j
      w%state(j) = superbasic
      if (w%x(j) <= w%low(j) .or. w%x(j) >= w%high(j)) call make_nonbasic(w, j)
   end subroutine make_superbasic

   !> w%residual = s - A x, and its size relative to that of the point.
   pure subroutine measure_residual(w, error)
      type(working_set_t), intent(inout) :: w
      real(wp), intent(out) :: error
      w%residual = w%x(w%n + 1:)
      call add_product(w%matrix, -1.0_wp, w%x, w%residual)
      error = largest(w%residual)/(1 + largest(w%x))
      w%work = w%work + w%matrix%entries()
   end subroutine measure_residual

   !> Solves for the basic variables, with a step of refinement if that leaves a residual.
   pure subroutine compute_basics(w, accurate)
      type(working_set_t), intent(inout) :: w
      logical, intent(out) :: accurate
      real(wp) :: error
      integer :: i, pass
      do i = 1, w%m
         w%x(w%head(i)) = 0
      end do
      do pass = 1, 3
         call measure_residual(w, error)
         if (pass == 3 .or. (pass == 2 .and. error <= 1.0e-15_wp)) exit
         call solve(w%lu, w%residual)
         do i = 1, w%m
            w%x(w%head(i)) = w%x(w%head(i)) + w%residual(i)
         end do
      end do
      accurate = error <= residual_limit
      w%since_check = 0
   end subroutine compute_basics

   !> Brings the factors, if they are stale, and the basic variables up to date.
   subroutine refresh_basis(w, status)
      type(working_set_t), intent(inout) :: w
      integer, intent(out) :: status
      logical :: accurate
      integer :: attempt
      do attempt = 1, 6
         status = qp_running
         if (w%stale) call factorize_basis(w, .true., status)
         if (status /= qp_running) return
         call compute_basics(w, accurate)
         if (accurate) return
         if (w%updates == 0) w%trouble = w%trouble + 1
         w%stale = .true.
      end do
      status = qp_ill_conditioned
   end subroutine refresh_basis

   !> Every so many iterations, marks the factors stale if the point has drifted from A x = s.
   pure subroutine check_residual(w)
      type(working_set_t), intent(inout) :: w
      real(wp) :: error
      if (w%since_check < w%settings%check_frequency .or. w%stale) return
      w%since_check = 0
      call measure_residual(w, error)
      if (error > residual_limit) w%stale = .true.
   end subroutine check_residual

   !> w%column = B^-1 a_j, ready for exchange_columns.
   pure subroutine solve_column(w, j)
      type(working_set_t), intent(inout) :: w
      integer, intent(in) :: j
      call load_column(w, j)
      call solve(w%lu, w%column, .true.)
   end subroutine solve_column

   !> w%row = B^-T e_position
   pure subroutine solve_row(w, position)
      type(working_set_t), intent(inout) :: w
      integer, intent(in) :: position
      call clear(w%row)
      call put(w%row, position, 1.0_wp)
      call solve_transposed(w%lu, w%row)
   end subroutine solve_row

   !> Variable j, for which solve_column was last called, takes that position in the basis. The factors go stale
   !> when the update fails, at the frequency, or once solves with them have cost several factorisations.
   pure subroutine exchange_columns(w, position, j)
      type(working_set_t), intent(inout) :: w
      integer, intent(in) :: position, j
      real(wp), parameter :: solves_per_factorization = 40
      logical :: sound
      w%head(position) = j
      w%state(j) = basic
      w%updates = w%updates + 1
      call replace_column(w%lu, position, w%column%value(position), w%settings%lu_settings_t, sound)
      if (w%lu%failed) w%failed = .true.
      if (.not. sound .or. w%updates >= w%settings%factorization_frequency) w%stale = .true.
      if (w%updates >= 20 .and. w%lu%w%work > solves_per_factorization*w%lu%steps%work) then
         if (w%lu%etas%entries() + w%lu%u_entries > 2*w%lu%steps%u%start(w%m + 1) + w%m) w%stale = .true.
      end if
   end subroutine exchange_columns
end module pynag_basis
