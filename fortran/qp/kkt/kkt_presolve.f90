!> A linear row with one entry is a bound, and one that is a multiple of another says nothing new. Either makes the KKT
!> matrix singular when both are active. Such a row is folded into its leader, a variable or an earlier row, which
!> takes the tighter limits. The multiplier goes back to whichever of them holds the step.
module pynag_kkt_presolve
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp, no_bound, is_bound
   use pynag_memory, only: reserve, copy
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_qp_settings, only: at_lower, at_upper, superbasic, basic
   use pynag_subproblem, only: subproblem_t, step_t
   implicit none (type, external)
   private
   public :: presolve_t, fold_rows, fold_guess, unfold_step

   real(wp), parameter :: rounding = 8*epsilon(1.0_wp)

   !> Variables and rows are numbered together, as in a step.
   type :: fold_t
      integer :: row = 0, leader = 0
      integer :: entry = 0, leader_entry = 0  ! in the matrix, of one column: they give the ratio in any units
      real(wp) :: ratio = 1  ! of the row's activity to the leader's
      logical :: sets_lower = .false., sets_upper = .false.  ! of the leader, unless a later fold does
   end type fold_t

   type :: presolve_t
      integer :: count = 0
      real(wp), allocatable :: lower(:), upper(:)  !< in place of the subproblem's, if count > 0
      type(fold_t), allocatable, private :: fold(:)
      integer, private :: nonlinear_rows = -1, entries = -1  ! of the matrix that was searched
   end type presolve_t
contains
   !> A row that contradicts its leader by more than the tolerance stays, for the solver to find that out.
   pure subroutine fold_rows(presolve, qp, tolerance, failed)
      type(presolve_t), intent(inout) :: presolve
      type(subproblem_t), intent(in) :: qp
      real(wp), intent(in) :: tolerance
      logical, intent(inout) :: failed
      real(wp) :: low, high
      integer :: k
      if (presolve%nonlinear_rows /= qp%nonlinear_rows .or. presolve%entries /= qp%matrix%entries()) then
         call find_folds(presolve, qp%matrix, qp%nonlinear_rows, failed)
      end if
      if (presolve%count == 0) return
      call copy(presolve%lower, qp%lower, failed)
      call copy(presolve%upper, qp%upper, failed)
      if (failed) return
      do k = 1, presolve%count
         associate (f => presolve%fold(k), lower => presolve%lower(presolve%fold(k)%leader), &
                    upper => presolve%upper(presolve%fold(k)%leader))
            f%ratio = qp%matrix%value(f%entry)
            if (f%leader_entry > 0) f%ratio = f%ratio/qp%matrix%value(f%leader_entry)
            low = merge(qp%lower(f%row), qp%upper(f%row), f%ratio > 0)
            high = merge(qp%upper(f%row), qp%lower(f%row), f%ratio > 0)
            low = merge(low/f%ratio, -no_bound, is_bound(low))
            high = merge(high/f%ratio, no_bound, is_bound(high))
            f%sets_lower = .false.
            f%sets_upper = .false.
            if (max(low - upper, lower - high)*abs(f%ratio) > tolerance/10) cycle
            f%sets_lower = low > lower
            f%sets_upper = high < upper
            low = min(max(low, lower), upper)
            upper = max(min(high, upper), low)
            lower = low
            if ((upper - lower)*max(1.0_wp, abs(f%ratio)) <= tolerance/100) then  ! rounding has split an equality
               if (f%sets_lower) lower = upper
               if (f%sets_upper) upper = lower
            end if
            presolve%lower(f%row) = -no_bound
            presolve%upper(f%row) = no_bound
         end associate
      end do
   end subroutine fold_rows

   !> Turns the states and multipliers of a warm start into those of the folded problem.
   pure subroutine fold_guess(presolve, step)
      type(presolve_t), intent(in) :: presolve
      type(step_t), intent(inout) :: step
      integer :: k
      do k = 1, presolve%count
         associate (f => presolve%fold(k))
            if (is_bound(presolve%lower(f%row)) .or. is_bound(presolve%upper(f%row))) cycle
            if (step%state(f%row) < superbasic) then
               step%state(f%leader) = merge(at_lower, at_upper, (step%state(f%row) == at_lower) .eqv. f%ratio > 0)
            end if
            step%multipliers(f%leader) = step%multipliers(f%leader) + f%ratio*step%multipliers(f%row)
            step%multipliers(f%row) = 0
            step%state(f%row) = basic
         end associate
      end do
   end subroutine fold_guess

   !> The sign of a leader's multiplier, or else its state, names the limit that holds it.
   pure subroutine unfold_step(presolve, qp, step)
      type(presolve_t), intent(in) :: presolve
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(inout) :: step
      logical :: below
      integer :: k
      do k = presolve%count, 1, -1
         associate (f => presolve%fold(k), state => step%state(presolve%fold(k)%leader), &
                    multiplier => step%multipliers(presolve%fold(k)%leader))
            below = merge(multiplier > 0, state == at_lower, multiplier /= 0)
            if (state < superbasic .and. presolve%lower(f%leader) < presolve%upper(f%leader)) below = state == at_lower
            if (.not. merge(f%sets_lower, f%sets_upper, below)) then
               if (state < superbasic .and. (f%sets_lower .or. f%sets_upper)) state = merge(at_lower, at_upper, below)
               cycle
            end if
            if (state < superbasic) then
               step%state(f%row) = merge(at_lower, at_upper, (below .eqv. f%ratio > 0) .or. &
                                         qp%lower(f%row) == qp%upper(f%row))
            end if
            if (multiplier /= 0 .and. ((multiplier > 0) .eqv. below)) then
               step%multipliers(f%row) = multiplier/f%ratio
               multiplier = 0
            end if
            state = merge(superbasic, basic, f%leader <= qp%matrix%columns)
         end associate
      end do
   end subroutine unfold_step

   !> Rows with the same columns and the same ratios to their first entries have the same key, barring rounding.
   pure subroutine find_folds(presolve, a, nonlinear_rows, failed)
      type(presolve_t), intent(out) :: presolve
      type(sparse_matrix_t), intent(in) :: a
      integer, intent(in) :: nonlinear_rows
      logical, intent(inout) :: failed
      integer(int64), parameter :: prime = 2147483647
      integer, allocatable :: length(:), first(:), column(:), key(:), leader(:), table(:)
      integer :: i, j, k, slot, status
      presolve%nonlinear_rows = nonlinear_rows
      presolve%entries = a%entries()
      if (nonlinear_rows == a%rows) return
      call reserve(length, a%rows, failed)
      call reserve(first, a%rows, failed)
      call reserve(column, a%rows, failed)
      call reserve(key, a%rows, failed)
      call reserve(leader, a%rows, failed)
      call reserve(table, 2*(a%rows - nonlinear_rows) + 1, failed)
      if (failed) return
      do j = 1, a%columns
         do k = a%start(j), a%start(j + 1) - 1
            i = a%row(k)
            if (i <= nonlinear_rows .or. abs(a%value(k)) < 1.0e-100_wp) cycle
            length(i) = length(i) + 1
            if (length(i) == 1) first(i) = k
            if (length(i) == 1) column(i) = j
            key(i) = int(mod(48271*(key(i) + int(j, int64)) + &
                             shiftr(transfer(a%value(k)/a%value(first(i)), 0_int64) + 12345678, 28), prime))
         end do
      end do
      do i = nonlinear_rows + 1, a%rows
         if (length(i) < 2) cycle
         slot = 1 + mod(key(i), size(table))
         do while (table(slot) /= 0)
            if (key(table(slot)) == key(i)) exit
            slot = 1 + mod(slot, size(table))
         end do
         if (table(slot) == 0) then
            table(slot) = i
         else if (length(table(slot)) == length(i)) then
            leader(i) = table(slot)
         end if
      end do
      if (any(leader > 0)) call confirm_multiples(a, first, leader, failed)
      allocate (presolve%fold(count(leader > 0 .or. length == 1)), stat=status)
      if (status /= 0) failed = .true.
      do i = nonlinear_rows + 1, merge(0, a%rows, failed)
         if (leader(i) == 0 .and. length(i) /= 1) cycle
         presolve%count = presolve%count + 1
         presolve%fold(presolve%count) = fold_t(a%columns + i, column(i), first(i))
         if (leader(i) > 0) presolve%fold(presolve%count) = fold_t(a%columns + i, a%columns + leader(i), first(i), &
                                                                   first(leader(i)))
      end do
   end subroutine find_folds

   !> A row keeps its leader only if every entry bears that out.
   pure subroutine confirm_multiples(a, first, leader, failed)
      type(sparse_matrix_t), intent(in) :: a
      integer, intent(in) :: first(:)
      integer, intent(inout) :: leader(:)
      logical, intent(inout) :: failed
      real(wp), allocatable :: column(:)
      integer :: i, j, k
      call reserve(column, a%rows, failed)
      do j = 1, merge(0, a%columns, failed)
         do k = a%start(j), a%start(j + 1) - 1
            column(a%row(k)) = a%value(k)
         end do
         do k = a%start(j), a%start(j + 1) - 1
            i = a%row(k)
            if (leader(i) == 0) cycle
            if (abs(column(i) - a%value(first(i))/a%value(first(leader(i)))*column(leader(i))) > &
                rounding*abs(column(i))) leader(i) = 0
         end do
         do k = a%start(j), a%start(j + 1) - 1
            column(a%row(k)) = 0
         end do
      end do
   end subroutine confirm_multiples
end module pynag_kkt_presolve
