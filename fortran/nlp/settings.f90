!> Everything that controls a solve. The initial values are the defaults of the modern interfaces;
!> a legacy front door overwrites them with those of its manual.
module pynag_settings
   use pynag_kinds, only: wp, unit_roundoff
   use pynag_qp_settings, only: qp_settings_t, automatic, unlimited
   implicit none (type, external)
   private
   public :: settings_t, automatic, unlimited
   public :: goal_minimize, goal_maximize, goal_feasible_point
   public :: hessian_full_memory, hessian_limited_memory
   public :: test_scale_free, test_sparse_manual, test_dense_manual

   integer, parameter :: goal_minimize = 1, goal_maximize = 2, goal_feasible_point = 3
   integer, parameter :: hessian_full_memory = 1, hessian_limited_memory = 2
   !> Convergence tests: our own, E04UGF's (rowerr and maxgap), and that of NAG's dense routines.
   integer, parameter :: test_scale_free = 1, test_sparse_manual = 2, test_dense_manual = 3

   type, extends(qp_settings_t) :: settings_t
      integer :: goal = goal_minimize
      logical :: feasible_exit = .false.  !< before giving up at an infeasible point, seek a feasible one
      real(wp) :: infinite_bound = 1.0e20_wp

      integer :: convergence_test = test_scale_free
      real(wp) :: major_feasibility_tolerance = 1.0e-8_wp
      real(wp) :: major_optimality_tolerance = 1.0e-6_wp
      real(wp) :: unbounded_objective = 1.0e20_wp
      real(wp) :: unbounded_step = 1.0e20_wp

      integer :: major_iteration_limit = automatic
      integer :: evaluation_limit = unlimited  !< points at which values are requested, differences included
      real(wp) :: time_limit = huge(1.0_wp)  !< seconds of wall time from the call of begin
      logical :: return_best = .true.  !< at a limit or a stop, return the best iterate and not the last

      logical :: derivative_linesearch = .true.
      real(wp) :: linesearch_tolerance = 0.9_wp
      real(wp) :: major_step_limit = 2
      real(wp) :: violation_limit = 10
      real(wp) :: elastic_weight = 1.0e4_wp

      integer :: hessian = automatic
      integer :: hessian_frequency = unlimited  !< updates between resets to the identity
      integer :: hessian_updates = automatic  !< pairs kept in limited memory
      logical :: gauss_newton = .true.  !< least squares: start from J'J and return to it at resets
      integer :: gauss_newton_frequency = 2  !< iterations between those resets; 0 for none

      !> 3: all derivatives are supplied; 2: the Jacobian only; 1: the gradient only; 0: neither in full.
      !> At 2 and 3 a Jacobian entry that is left unset is constant; any other unset entry is differenced.
      integer :: derivative_level = 3
      real(wp) :: function_precision = unit_roundoff**0.9_wp
      real(wp) :: forward_interval = automatic, central_interval = automatic
      logical :: central_differences = .false.  !< from the start, and not only once forward ones fall short
      !> Difference several columns of the Jacobian in one call when its pattern lets us.
      logical :: group_differences = .true.

      !> -1 none; 0 along one direction; 1 each gradient entry; 2 each Jacobian entry; 3 both.
      integer :: verify_level = -1
      logical :: verify_at_start = .false.  !< at the start itself, not the first linearly feasible point
      integer :: first_objective_check = 1, last_objective_check = unlimited
      integer :: first_constraint_check = 1, last_constraint_check = unlimited

      logical :: record_majors = .false.  !< journal every major iteration, and return after each
      logical :: record_checks = .false.  !< journal the derivative checks
   end type settings_t
end module pynag_settings
