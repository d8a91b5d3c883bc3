!> A method that solves some subproblems faster than the active-set solver would, and leaves it the rest.
module pynag_qp_solver
   use pynag_qp_settings, only: qp_settings_t
   use pynag_subproblem, only: subproblem_t, step_t
   use pynag_quadratic, only: quadratic_t
   implicit none (type, external)
   private
   public :: qp_solver_t

   integer, parameter, public :: declined = 0  !< the step is as it was
   integer, parameter, public :: settled = 1  !< step%status stands; if it is qp_running, the same solver goes on
   integer, parameter, public :: spoiled = 2  !< it tried in vain, and step%state means nothing

   type, abstract :: qp_solver_t
   contains
      procedure(solve_interface), deferred :: solve
   end type qp_solver_t

   abstract interface
      !> A settled step has states but no basis: its free variables are all superbasic.
      subroutine solve_interface(solver, qp, h, settings, step, outcome)
         import :: qp_solver_t, subproblem_t, quadratic_t, qp_settings_t, step_t
         implicit none (type, external)
         class(qp_solver_t), intent(inout) :: solver
         type(subproblem_t), intent(in) :: qp
         class(quadratic_t), intent(in) :: h
         type(qp_settings_t), intent(in) :: settings
         type(step_t), intent(inout) :: step
         integer, intent(out) :: outcome
      end subroutine solve_interface
   end interface
end module pynag_qp_solver
