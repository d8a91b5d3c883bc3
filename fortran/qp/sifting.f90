!> The step solver for many rows on few variables. No more rows than variables hold the solution, so it solves with a
!> working subset, admits rows that the step breaks, and solves again. A step that breaks none solves the whole.
!> Neighbouring rows tend to be samples of one function, so it admits the worst of each stretch, not the worst of all.
module pynag_sifting
   use pynag_kinds, only: wp, is_bound
   use pynag_memory, only: reserve, copy
   use pynag_sparse_matrix, only: shape_matrix, add_product
   use pynag_qp_settings, only: qp_settings_t, superbasic, basic
   use pynag_journal, only: journal_t
   use pynag_subproblem, only: subproblem_t, step_t, qp_running, qp_optimal, qp_truncated, qp_infeasible, &
                               qp_unbounded, qp_iteration_limit
   use pynag_quadratic, only: quadratic_t
   use pynag_qp_solver, only: qp_solver_t, declined, settled, spoiled
   use pynag_kkt_solver, only: kkt_solver_t, suits_kkt
   use pynag_active_set, only: active_set_t, begin_active_set, adopt_states, solve_by_active_set
   implicit none (type, external)
   private
   public :: sifting_t, suits_sifting

   integer, parameter :: least_rows = 400, least_rows_per_variable = 20
   real(wp), parameter :: greatest_share = 0.25_wp  ! of the rows: a larger subset saves nothing
   real(wp), parameter :: work_between_returns = 1.0e8_wp

   type, extends(qp_solver_t) :: sifting_t
      private
      type(subproblem_t) :: subset
      type(step_t) :: step  ! of the subset
      type(kkt_solver_t), allocatable :: kkt  ! if it is at work on the subset
      type(active_set_t) :: active_set
      logical, allocatable :: admitted(:)
      integer, allocatable :: item(:)  ! the number in the whole problem of each variable and row of the subset
      integer, allocatable :: state(:)  ! of the whole problem, as is p
      real(wp), allocatable :: p(:), length(:)
      integer :: stretches = 0, first_iteration = 0
   contains
      procedure :: solve
   end type sifting_t
contains
   pure logical function suits_sifting(qp)
      type(subproblem_t), intent(in) :: qp
      suits_sifting = qp%matrix%rows >= least_rows .and. qp%matrix%rows/least_rows_per_variable >= qp%matrix%columns
   end function suits_sifting

   subroutine solve(solver, qp, h, settings, step, outcome)
      class(sifting_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(qp_settings_t), intent(in) :: settings
      type(step_t), intent(inout) :: step
      integer, intent(out) :: outcome
      real(wp) :: work
      logical :: failed, solved
      outcome = declined
      if (.not. suits_sifting(qp)) return
      failed = .false.
      solved = .false.
      if (step%status /= qp_running) call begin(solver, qp, step, failed)
      outcome = settled
      work = 0
      do while (.not. (solved .or. failed))
         if (solver%step%status /= qp_running) then
            if (count(solver%admitted) > greatest_share*qp%matrix%rows) exit
            call pose_subset(solver, qp, h, settings, step, failed)
            if (failed) exit
         end if
         call solve_subset(solver, h, settings)
         step%spent = solver%step%spent
         if (solver%step%status /= qp_running) call review(solver, qp, settings, solved, failed)
         work = work + 10.0_wp*qp%matrix%entries()
         if (solved .or. failed .or. (solver%step%status /= qp_running .and. work < work_between_returns)) cycle
         step%status = qp_running
         return
      end do
      if (solved) then
         call unload(solver, step)
      else  ! even for want of memory, the next solver may do better
         outcome = spoiled
         step%status = qp_optimal
      end if
   end subroutine solve

   !> The first subset has the equalities, the rows that held the last step, and a sample of those with least room.
   pure subroutine begin(solver, qp, step, failed)
      type(sifting_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(in) :: step
      logical, intent(inout) :: failed
      integer :: n, k, added
      n = qp%matrix%columns
      call copy(solver%p, step%p, failed)
      call copy(solver%state, step%state, failed)
      call reserve(solver%admitted, qp%matrix%rows, failed)
      call reserve(solver%length, qp%matrix%rows, failed)
      if (failed) return
      do k = 1, qp%matrix%entries()
         solver%length(qp%matrix%row(k)) = max(solver%length(qp%matrix%row(k)), abs(qp%matrix%value(k)))
      end do
      solver%length(:) = max(solver%length, 1.0e-100_wp)
      if (.not. step%warm) solver%state(:n) = superbasic
      if (.not. step%warm) solver%state(n + 1:) = basic
      solver%admitted(:) = qp%lower(n + 1:) == qp%upper(n + 1:) .or. solver%state(n + 1:) < superbasic
      solver%stretches = 2*n + 4
      solver%step%status = qp_optimal
      call admit_rows(solver, qp, -huge(1.0_wp), added)
      solver%first_iteration = step%spent
   end subroutine begin

   !> From each stretch, the row that p breaks by the greatest distance, among those broken by more than the least.
   pure subroutine admit_rows(solver, qp, least, added)
      type(sifting_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      real(wp), intent(in) :: least
      integer, intent(out) :: added
      real(wp) :: excess, worst
      integer :: n, first, width, i, chosen
      n = qp%matrix%columns
      solver%p(n + 1:) = 0
      call add_product(qp%matrix, 1.0_wp, solver%p(:n), solver%p(n + 1:))
      width = max(1, qp%matrix%rows/solver%stretches)
      added = 0
      do first = 1, qp%matrix%rows, width
         chosen = 0
         worst = -huge(1.0_wp)
         do i = first, min(first + width - 1, qp%matrix%rows)
            excess = max(qp%lower(n + i) - solver%p(n + i), solver%p(n + i) - qp%upper(n + i))
            if (excess <= least*min(1.0_wp, solver%length(i)) .or. solver%admitted(i)) cycle
            if (.not. (is_bound(qp%lower(n + i)) .or. is_bound(qp%upper(n + i)))) cycle
            if (excess/solver%length(i) <= worst) cycle
            worst = excess/solver%length(i)
            chosen = i
         end do
         if (chosen == 0) cycle
         solver%admitted(chosen) = .true.
         added = added + 1
      end do
   end subroutine admit_rows

   subroutine pose_subset(solver, qp, h, settings, step, failed)
      type(sifting_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(qp_settings_t), intent(in) :: settings
      type(step_t), intent(in) :: step
      logical, intent(inout) :: failed
      type(qp_settings_t) :: quiet
      integer, allocatable :: place(:)
      integer :: n, rows, i, j, k, next, status
      n = qp%matrix%columns
      rows = count(solver%admitted)
      associate (subset => solver%subset, a => qp%matrix, own => solver%step)
         subset = subproblem_t(nonlinear_rows=count(solver%admitted(:qp%nonlinear_rows)), elastic=qp%elastic, &
                               nonlinear_variables=qp%nonlinear_variables, insists=qp%insists, &
                               optimality_tolerance=qp%optimality_tolerance)
         own = step_t(status=qp_optimal, warm=.true., spent=step%spent, iteration_limit=step%iteration_limit)
         call reserve(place, a%rows, failed)
         call reserve(solver%item, n + rows, failed)
         call shape_matrix(subset%matrix, rows, n, min(a%entries(), int(min(real(rows, wp)*n, 2.0e9_wp))), failed)
         call copy(subset%cost, qp%cost, failed)
         call reserve(subset%lower, n + rows, failed)
         call reserve(subset%upper, n + rows, failed)
         call reserve(subset%elastic_weight, rows, failed)
         call reserve(own%p, n + rows, failed)
         call reserve(own%multipliers, n + rows, failed)
         call reserve(own%state, n + rows, failed)
         quiet = settings
         quiet%record_minors = .false.
         quiet%record_statistics = .false.
         call begin_active_set(solver%active_set, n, rows, quiet, failed=failed)
         if (failed) return
         next = 0
         do j = 1, n + a%rows
            i = j - n
            if (i > 0) then
               if (.not. solver%admitted(i)) cycle
               place(i) = next + 1 - n
               if (qp%elastic .and. i <= qp%nonlinear_rows) subset%elastic_weight(place(i)) = qp%elastic_weight(i)
            end if
            next = next + 1
            solver%item(next) = j
            subset%lower(next) = qp%lower(j)
            subset%upper(next) = qp%upper(j)
            own%p(next) = solver%p(j)
            own%state(next) = solver%state(j)
         end do
         next = 1
         do j = 1, n
            do k = a%start(j), a%start(j + 1) - 1
               if (place(a%row(k)) == 0) cycle
               subset%matrix%row(next) = place(a%row(k))
               subset%matrix%value(next) = a%value(k)
               next = next + 1
            end do
            subset%matrix%start(j + 1) = next
         end do
         call adopt_states(solver%active_set, own%state, keep_values=.false.)
      end associate
      if (allocated(solver%kkt)) deallocate (solver%kkt)
      status = 0
      if (suits_kkt(solver%subset, h, settings)) allocate (solver%kkt, stat=status)
      if (status /= 0) failed = .true.
   end subroutine pose_subset

   subroutine solve_subset(solver, h, settings)
      type(sifting_t), intent(inout) :: solver
      class(quadratic_t), intent(in) :: h
      type(qp_settings_t), intent(in) :: settings
      type(journal_t) :: unread
      integer :: outcome
      if (allocated(solver%kkt)) then
         call solver%kkt%solve(solver%subset, h, settings, solver%step, outcome)
         if (outcome == settled) return
         deallocate (solver%kkt)
      end if
      call solve_by_active_set(solver%active_set, solver%subset, h, unread, solver%step)
   end subroutine solve_subset

   !> If the subset has no feasible step, the whole has none. A ray says only that the sample is too thin.
   !> The stretches shorten as the subset grows, so that the rounds are few however many rows it needs.
   pure subroutine review(solver, qp, settings, solved, failed)
      type(sifting_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      type(qp_settings_t), intent(in) :: settings
      logical, intent(out) :: solved
      logical, intent(inout) :: failed
      integer :: n, k, added
      n = qp%matrix%columns
      solved = any(solver%step%status == [qp_infeasible, qp_iteration_limit])
      if (solver%step%status == qp_unbounded) then
         solver%stretches = min(2*solver%stretches, qp%matrix%rows)
         call admit_rows(solver, qp, -huge(1.0_wp), added)
         failed = added == 0
      else if (solved .or. any(solver%step%status == [qp_optimal, qp_truncated])) then
         solver%p(:n) = solver%step%p(:n)
         do k = 1, size(solver%item)
            solver%state(solver%item(k)) = solver%step%state(k)
         end do
         solver%stretches = max(solver%stretches, count(solver%admitted)/2)
         call admit_rows(solver, qp, settings%minor_feasibility_tolerance/100, added)
         solved = solved .or. added == 0
      else
         failed = .true.
      end if
   end subroutine review

   pure subroutine unload(solver, step)
      type(sifting_t), intent(in) :: solver
      type(step_t), intent(inout) :: step
      integer :: k
      associate (own => solver%step)
         step%p(:) = solver%p
         step%state(:) = solver%state
         step%multipliers = 0
         do k = 1, size(solver%item)
            step%p(solver%item(k)) = own%p(k)
            step%multipliers(solver%item(k)) = own%multipliers(k)
         end do
         step%status = own%status
         step%iterations = own%spent - solver%first_iteration
         step%curvature = own%curvature
         step%shift = own%shift
         step%superbasics = own%superbasics
         step%crowded = own%crowded
         step%weak = own%weak
         step%factor_entries = own%factor_entries
         step%swaps = own%swaps
         step%condition = own%condition
      end associate
   end subroutine unload
end module pynag_sifting
