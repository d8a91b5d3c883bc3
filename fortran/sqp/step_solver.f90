!> Hands each subproblem to the step solver that suits it.
module pynag_step_solver
   use pynag_memory, only: reserve
   use pynag_qp_settings, only: qp_settings_t, basic
   use pynag_journal, only: journal_t
   use pynag_subproblem, only: subproblem_t, step_t, qp_optimal
   use pynag_quadratic, only: quadratic_t
   use pynag_active_set, only: active_set_t, begin_active_set, adopt_states, solve_by_active_set
   use pynag_problem, only: start_t
   implicit none (type, external)
   private
   public :: step_solver_t, begin_step_solver, solve_subproblem, minor_iterations

   type :: step_solver_t
      type(active_set_t) :: active_set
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
      call solve_by_active_set(solver%active_set, qp, h, journal, step)
   end subroutine solve_subproblem

   pure integer function minor_iterations(solver)
      type(step_solver_t), intent(in) :: solver
      minor_iterations = solver%active_set%w%iterations
   end function minor_iterations
end module pynag_step_solver
