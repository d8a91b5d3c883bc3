!> Offers each subproblem to the sifting solver (many rows), to the range-space solver (dense), to the KKT solver (large
!> and sparse, or not known to be convex), and last to the active-set solver, which takes any convex one.
module pynag_chain
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, copy
   use pynag_dense, only: dot
   use pynag_qp_settings, only: qp_settings_t, superbasic, basic
   use pynag_journal, only: journal_t, minor_record_t
   use pynag_subproblem, only: subproblem_t, step_t, qp_running, qp_optimal, qp_truncated, qp_out_of_memory
   use pynag_quadratic, only: quadratic_t, sparse_quadratic_t
   use pynag_qp_solver, only: qp_solver_t, declined, settled
   use pynag_sifting, only: sifting_t, suits_sifting
   use pynag_range_space, only: range_space_t, suits_range_space
   use pynag_kkt_solver, only: kkt_solver_t, suits_kkt, export_plan
   use pynag_active_set, only: active_set_t, begin_active_set, adopt_states, admit_nonlinear_rows, &
                               solve_by_active_set, form_basis
   implicit none (type, external)
   private
   public :: chain_t

   type :: link_t
      class(qp_solver_t), allocatable :: solver
   end type link_t

   type :: chain_t
      private
      !> Of the sparse factors, packed: an earlier solve's to begin with, and after release this one's. Optional.
      integer, allocatable, public :: plan(:)
      type(link_t) :: links(3)
      type(active_set_t) :: active_set  ! it takes its memory only when it is first needed
      type(qp_settings_t) :: settings
      integer, allocatable :: first_states(:)  ! for that moment
      logical :: warm = .false., active_set_begun = .false., jacobian_expected = .false.
      integer :: link = 1  ! at work on the subproblem; one past the last stands for the active-set solver
      logical :: foreign_states = .false.  ! step%state is newer than the active-set solver's own
      logical :: links_used = .false.
   contains
      procedure, non_overridable :: begin, solve, expect_jacobian, complete_basis, scale_of, release
   end type chain_t
contains
   !> states are n hints for a cold start, or the n + m states of a warm one.
   subroutine begin(chain, n, m, free_row, settings, warm, states, step, failed)
      class(chain_t), intent(inout) :: chain
      integer, intent(in) :: n, m
      integer, intent(in) :: free_row  !< or 0; it belongs in every basis
      type(qp_settings_t), intent(in) :: settings
      logical, intent(in) :: warm
      integer, intent(in), optional :: states(:)
      type(step_t), intent(out) :: step
      logical, intent(inout) :: failed
      call reserve(step%p, n + m, failed)
      call reserve(step%multipliers, n + m, failed)
      call reserve(step%state, n + m, failed)
      if (failed) return
      step%status = qp_optimal
      step%iteration_limit = settings%iteration_limit
      step%state(n + 1:) = basic
      step%warm = warm .and. present(states)
      if (step%warm) then
         step%state(:) = states
         if (free_row > 0) step%state(n + free_row) = basic
         call copy(chain%first_states, step%state, failed)
      else if (present(states)) then
         call copy(chain%first_states, states, failed)
      end if
      chain%warm = step%warm
      chain%settings = settings
   end subroutine begin

   !> A solver is made for the first subproblem that suits it: on a small problem, making them all would show.
   subroutine engage(link, which, qp, h, settings, plan, step)
      type(link_t), intent(inout) :: link
      integer, intent(in) :: which
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(qp_settings_t), intent(in) :: settings
      integer, allocatable, intent(inout) :: plan(:)
      type(step_t), intent(inout) :: step
      type(kkt_solver_t), allocatable :: kkt
      integer :: status
      status = 0
      select case (which)
      case (1)
         if (suits_sifting(qp)) allocate (sifting_t :: link%solver, stat=status)
      case (2)
         if (suits_range_space(qp, h, settings)) allocate (range_space_t :: link%solver, stat=status)
      case (3)
         if (suits_kkt(qp, h, settings)) allocate (kkt, stat=status)
         if (allocated(kkt)) call move_alloc(plan, kkt%earlier_plan)
         call move_alloc(kkt, link%solver)
      end select
      if (status /= 0) step%status = qp_out_of_memory
   end subroutine engage

   pure subroutine prepare_active_set(chain, qp, step)
      type(chain_t), intent(inout) :: chain
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(inout) :: step
      logical :: failed
      if (chain%active_set_begun) return
      failed = .false.
      associate (a => chain%active_set, n => qp%matrix%columns, m => qp%matrix%rows)
         if (chain%warm) then
            call begin_active_set(a, n, m, chain%settings, failed=failed)
            if (.not. failed) call adopt_states(a, chain%first_states, keep_values=.true.)
         else
            call begin_active_set(a, n, m, chain%settings, chain%first_states, failed)
         end if
         if (chain%jacobian_expected) call admit_nonlinear_rows(a)
      end associate
      chain%active_set_begun = .not. failed
      if (failed) step%status = qp_out_of_memory
   end subroutine prepare_active_set

   !> After the last subproblem. The factors are most of a large solve's memory, and the result needs some too.
   subroutine release(chain)
      class(chain_t), intent(inout) :: chain
      integer :: k
      do k = 1, size(chain%links)
         if (.not. allocated(chain%links(k)%solver)) cycle
         select type (solver => chain%links(k)%solver)
         type is (kkt_solver_t)
            call export_plan(solver, chain%plan)
         end select
         deallocate (chain%links(k)%solver)
      end do
   end subroutine release

   !> Starts from step%p, or goes on after a pause if step%status is qp_running.
   subroutine solve(chain, qp, h, journal, step)
      class(chain_t), intent(inout) :: chain
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(journal_t), intent(inout) :: journal
      type(step_t), intent(inout) :: step
      integer :: outcome
      if (step%status /= qp_running) chain%link = 1
      step%crowded = .false.
      do while (chain%link <= size(chain%links))
         associate (link => chain%links(chain%link))
            outcome = declined
            if (.not. allocated(link%solver)) call engage(link, chain%link, qp, h, chain%settings, chain%plan, step)
            if (step%status == qp_out_of_memory) return
            if (allocated(link%solver)) call link%solver%solve(qp, h, chain%settings, step, outcome)
         end associate
         if (outcome /= declined) then
            chain%links_used = .true.
            chain%foreign_states = outcome == settled
         end if
         if (outcome == settled) then
            if (all(step%status /= [qp_optimal, qp_truncated])) return
            step%warm = .true.
            if (chain%settings%record_minors) call record_solution(qp, journal, step)
            return
         end if
         chain%link = chain%link + 1
      end do
      call prepare_active_set(chain, qp, step)
      if (.not. chain%active_set_begun) return
      if (chain%foreign_states) call adopt_states(chain%active_set, step%state, keep_values=.false.)
      chain%foreign_states = .false.
      call solve_by_active_set(chain%active_set, qp, h, journal, step)
      step%warm = .true.
   end subroutine solve

   !> The faster solvers make no single changes of the active set, so one record stands for all their iterations.
   subroutine record_solution(qp, journal, step)
      type(subproblem_t), intent(in) :: qp
      type(journal_t), intent(inout) :: journal
      type(step_t), intent(inout) :: step
      type(minor_record_t) :: record
      real(wp) :: excess
      logical :: failed
      integer :: i, n
      n = qp%matrix%columns
      record = minor_record_t(iteration=step%spent, step=1, objective=dot(qp%cost, step%p(:n)) + step%curvature/2, &
                              elastic=qp%elastic, superbasics=step%superbasics)
      do i = 1, merge(qp%nonlinear_rows, 0, qp%elastic)
         excess = max(qp%lower(n + i) - step%p(n + i), step%p(n + i) - qp%upper(n + i), 0.0_wp)
         record%objective = record%objective + qp%elastic_weight(i)*excess
      end do
      failed = .false.
      call journal%append(record, failed)
      if (failed) step%status = qp_out_of_memory
   end subroutine record_solution

   !> Says that the next subproblem is the first to hold a true Jacobian.
   pure subroutine expect_jacobian(chain)
      class(chain_t), intent(inout) :: chain
      chain%jacobian_expected = .true.
      if (chain%active_set_begun) call admit_nonlinear_rows(chain%active_set)
   end subroutine expect_jacobian

   !> Makes a basis of the final states, if a solver that needs none gave them.
   !> At a degenerate point that may free a constraint that has a multiplier. Those are then found again, by a
   !> subproblem with H = I.
   subroutine complete_basis(chain, qp, step, state, multipliers)
      class(chain_t), intent(inout) :: chain
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(inout) :: step
      integer, intent(inout) :: state(:)
      real(wp), intent(inout), optional :: multipliers(:)  !< present at a solution, where qp is linearised
      logical :: freed
      if (step%status == qp_out_of_memory .or. .not. chain%links_used) return
      if (count(state == basic) == qp%matrix%rows) return
      call prepare_active_set(chain, qp, step)
      if (.not. chain%active_set_begun) return
      step%state(:) = state
      call form_basis(chain%active_set, qp, step)
      freed = .false.
      if (present(multipliers)) freed = any(state < superbasic .and. step%state >= superbasic .and. multipliers /= 0)
      state = step%state
      if (.not. freed) return
      call project_gradient(chain, qp, step)
      if (step%status /= qp_optimal) return
      state = step%state
      multipliers = step%multipliers
   end subroutine complete_basis

   subroutine project_gradient(chain, qp, step)
      type(chain_t), intent(inout) :: chain
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(inout) :: step
      type(sparse_quadratic_t) :: identity
      type(journal_t) :: unread
      logical :: failed
      failed = .false.
      identity%order = qp%matrix%columns
      call reserve(identity%diagonal, identity%order, failed)
      step%status = merge(qp_out_of_memory, qp_optimal, failed)
      if (failed) return
      identity%diagonal = 1
      step%p = 0
      do
         call solve_by_active_set(chain%active_set, qp, identity, unread, step)
         if (step%status /= qp_running) exit
      end do
   end subroutine project_gradient

   !> The active-set solver works with variable or row j divided by this.
   pure real(wp) function scale_of(chain, j)
      class(chain_t), intent(in) :: chain
      integer, intent(in) :: j
      scale_of = 1
      if (chain%active_set_begun) scale_of = chain%active_set%w%scale(j)
   end function scale_of
end module pynag_chain
