!> Hands each subproblem to the step solver that suits it: the active-set solver if the Hessian is dense or small,
!> and the KKT solver if it is large and sparse, or not known to be convex. A wholly dense subproblem goes to the
!> range-space solver first.
module pynag_step_solver
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_qp_settings, only: qp_settings_t, basic
   use pynag_journal, only: journal_t
   use pynag_subproblem, only: subproblem_t, step_t, qp_running, qp_optimal, qp_ill_conditioned, &
                               qp_superbasics_limit, qp_out_of_memory
   use pynag_quadratic, only: quadratic_t, sparse_quadratic_t
   use pynag_active_set, only: active_set_t, begin_active_set, adopt_states, solve_by_active_set, form_basis
   use pynag_kkt_solver, only: kkt_solver_t, solve_by_kkt
   use pynag_range_space, only: range_space_t, solve_in_range_space
   use pynag_problem, only: start_t
   implicit none (type, external)
   private
   public :: step_solver_t, begin_step_solver, solve_subproblem, complete_basis, minor_iterations
   public :: lift_iteration_limit

   integer, parameter :: least_order_for_kkt = 200  !< of a convex Hessian

   type :: step_solver_t
      type(active_set_t) :: active_set
      type(kkt_solver_t) :: kkt
      type(range_space_t) :: range_space
      logical, private :: has_states = .false.  !< step%state is a guess at the active set
      logical, private :: kkt_was_last = .false., kkt_barred = .false.
   end type step_solver_t
contains
   pure subroutine begin_step_solver(solver, qp, objective_row, start, settings, step, failed)
      type(step_solver_t), intent(out) :: solver
      type(subproblem_t), intent(in) :: qp
      integer, intent(in) :: objective_row
      type(start_t), intent(in) :: start
      type(qp_settings_t), intent(in) :: settings
      type(step_t), intent(out) :: step
      logical, intent(inout) :: failed
      integer :: n, m
      n = qp%matrix%columns
      m = qp%matrix%rows
      call reserve(step%p, n + m, failed)
      call reserve(step%multipliers, n + m, failed)
      call reserve(step%state, n + m, failed)
      call reserve(step%first_feasible, n, failed)
      if (failed) return
      step%status = qp_optimal
      step%state(n + 1:) = basic
      if (start%warm .and. allocated(start%state)) then
         call begin_active_set(solver%active_set, n, m, settings, failed=failed)
         step%state(:) = start%state
         solver%has_states = .true.
         if (objective_row > 0) step%state(n + objective_row) = basic
         if (.not. failed) call adopt_states(solver%active_set, step%state, keep_values=.true.)
      else
         call begin_active_set(solver%active_set, n, m, settings, start%state, failed)
      end if
   end subroutine begin_step_solver

   !> Starts from step%p, or goes on after a pause if step%status is qp_running.
   subroutine solve_subproblem(solver, qp, h, journal, step)
      type(step_solver_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(journal_t), intent(inout) :: journal
      type(step_t), intent(inout) :: step
      logical :: by_kkt, solved
      if (step%status /= qp_running) then
         call try_range_space(solver, qp, h, step, solved)
         if (solved) return
      end if
      by_kkt = .false.
      select type (h)
      type is (sparse_quadratic_t)
         by_kkt = merge(solver%kkt_was_last, suits_kkt(solver, qp, h), step%status == qp_running)
         if (by_kkt) call try_kkt(solver, qp, h, step, by_kkt)
      end select
      if (by_kkt) return
      if (solver%kkt_was_last) call adopt_states(solver%active_set, step%state, keep_values=.false.)
      solver%kkt_was_last = .false.
      solver%active_set%w%iterations = minor_iterations(solver)
      call solve_by_active_set(solver%active_set, qp, h, journal, step)
      solver%has_states = .true.
   end subroutine solve_subproblem

   !> Like the KKT solver it leaves states and no basis, so it goes into the same books.
   subroutine try_range_space(solver, qp, h, step, solved)
      type(step_solver_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(step_t), intent(inout) :: step
      logical, intent(out) :: solved
      call solve_in_range_space(solver%range_space, qp, h, solver%active_set%w%settings, solver%has_states, &
                                minor_iterations(solver), step, solved)
      if (.not. solved) return
      solver%kkt%iterations = minor_iterations(solver) + step%iterations
      solver%kkt_was_last = .true.
      solver%has_states = .true.
   end subroutine try_range_space

   !> The KKT solver knows no single minor iterations, so it cannot log them or stop after a few.
   pure logical function suits_kkt(solver, qp, h)
      type(step_solver_t), intent(in) :: solver
      type(subproblem_t), intent(in) :: qp
      type(sparse_quadratic_t), intent(in) :: h
      associate (settings => solver%active_set%w%settings)
         suits_kkt = h%order >= least_order_for_kkt .and. .not. (solver%kkt_barred .or. settings%record_minors .or. &
                                                                settings%record_statistics) .and. &
                     settings%minor_iteration_limit >= 100 .and. &
                     h%order >= 0.1_wp*qp%matrix%columns
      end associate
      if (.not. h%convex) suits_kkt = .true.
   end function suits_kkt

   !> A convex subproblem goes to the active-set solver after all if it is too ill-conditioned for the KKT solver,
   !> or needs more superbasic variables than are allowed.
   subroutine try_kkt(solver, qp, h, step, settled)
      type(step_solver_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      type(sparse_quadratic_t), intent(in) :: h
      type(step_t), intent(inout) :: step
      logical, intent(out) :: settled
      associate (settings => solver%active_set%w%settings)
         solver%kkt%iterations = minor_iterations(solver)
         call solve_by_kkt(solver%kkt, qp, h, settings, solver%has_states, step)
         solver%kkt_was_last = .true.
         if (step%status == qp_optimal) solver%has_states = .true.
         if (step%status == qp_optimal .and. step%superbasics > settings%superbasics_limit) then
            solver%kkt_barred = .true.
            step%status = qp_superbasics_limit
         end if
      end associate
      settled = .not. (h%convex .and. any(step%status == [qp_ill_conditioned, qp_superbasics_limit]))
      if (settled) return
      step%p(:) = 0
      solver%kkt_was_last = .false.  ! the active-set solver keeps the states that it had
   end subroutine try_kkt

   !> Makes a basis of the final states, if the KKT solver gave them.
   subroutine complete_basis(solver, qp, step, state)
      type(step_solver_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(inout) :: step
      integer, allocatable, intent(inout) :: state(:)
      if (step%status == qp_out_of_memory) return
      if (solver%kkt%iterations == 0 .and. .not. solver%kkt_was_last) return
      if (count(state == basic) == qp%matrix%rows) return
      step%state(:) = state
      call form_basis(solver%active_set, qp, step)
      state(:) = step%state
   end subroutine complete_basis

   pure subroutine lift_iteration_limit(solver)
      type(step_solver_t), intent(inout) :: solver
      solver%active_set%w%settings%iteration_limit = huge(1)
   end subroutine lift_iteration_limit

   pure integer function minor_iterations(solver)
      type(step_solver_t), intent(in) :: solver
      minor_iterations = max(solver%active_set%w%iterations, solver%kkt%iterations)
   end function minor_iterations
end module pynag_step_solver
