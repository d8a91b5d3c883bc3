!> From the options that a user gave to the engine's settings.
!>
!>    printing = printing_from(options, default_level)       ! 10 for E04UGF, 0 for every other front door
!>    settings = modern_settings(options, printing)
!>    settings = sparse_settings(options, printing, ncnln, nonln, njnln)      ! the defaults of E04UGF's manual
!>
!> Another family starts from its own defaults and calls apply_options, as sparse_settings does.
module pynag_resolution
   use pynag_kinds, only: wp, unit_roundoff
   use pynag_keywords, only: options_t, integer_or, largest_integer, on
   ! allow(use-all)
   use pynag_option_names
   use pynag_settings, only: settings_t, unlimited, goal_minimize, hessian_full_memory, hessian_limited_memory, &
                             test_sparse_manual
   implicit none (type, external)
   private
   public :: printing_t, printing_from, modern_settings, sparse_settings, apply_options

   !> The options that concern the report and not the engine.
   type :: printing_t
      integer :: major_level = 0, minor_level = 0
      integer :: monitoring_unit = -1  !< negative for none
   end type printing_t

   !> Overwrites a setting with an option's value, if one was given.
   interface take
      module procedure take_real, take_integer, take_logical
   end interface take
contains
   pure type(printing_t) function printing_from(options, default_level) result(printing)
      type(options_t), intent(in) :: options
      integer, intent(in) :: default_level
      printing%major_level = integer_or(options, opt_major_print_level, default_level)
      call take(options, opt_minor_print_level, printing%minor_level)
      call take(options, opt_monitoring_file, printing%monitoring_unit)
   end function printing_from

   pure type(settings_t) function modern_settings(options, printing) result(settings)
      type(options_t), intent(in) :: options
      type(printing_t), intent(in) :: printing
      settings = settings_t()
      call apply_options(options, printing, settings)
   end function modern_settings

   pure type(settings_t) function sparse_settings(options, printing, ncnln, nonln, njnln) result(settings)
      type(options_t), intent(in) :: options
      type(printing_t), intent(in) :: printing
      integer, intent(in) :: ncnln, nonln, njnln
      integer :: nonlinear_variables
      nonlinear_variables = max(nonln, njnln)
      settings = sparse_defaults(ncnln > 0, nonlinear_variables)
      call apply_options(options, printing, settings)

      ! The defaults and ranges that depend on other options.
      if (.not. options%given(opt_forward_interval)) settings%forward_interval = sqrt(settings%function_precision)
      if (.not. options%given(opt_central_interval)) settings%central_interval = settings%function_precision**(1/3.0_wp)
      if (.not. options%given(opt_unbounded_step)) settings%unbounded_step = max(settings%infinite_bound, 1.0e20_wp)
      if (.not. options%given(opt_hessian_updates)) then
         settings%hessian_updates = merge(20, largest_integer, settings%hessian == hessian_limited_memory)
      end if
      if (nonlinear_variables == 0) settings%superbasics_limit = unlimited
      call fit_columns(settings%first_objective_check, settings%last_objective_check, nonln)
      call fit_columns(settings%first_constraint_check, settings%last_constraint_check, njnln)
   end function sparse_settings

   pure subroutine fit_columns(first, last, columns)
      integer, intent(inout) :: first, last
      integer, intent(in) :: columns
      last = min(last, columns)
      if (first > last) first = 1
   end subroutine fit_columns

   !> Every default that the manual fixes is spelled out, so that tuning the modern ones cannot move it.
   pure type(settings_t) function sparse_defaults(nonlinear_rows, nonlinear_variables) result(settings)
      logical, intent(in) :: nonlinear_rows
      integer, intent(in) :: nonlinear_variables
      real(wp), parameter :: tolerance = sqrt(unit_roundoff), tiny_pivot = unit_roundoff**0.67_wp
      settings = settings_t()
      settings%convergence_test = test_sparse_manual
      settings%return_best = .false.
      settings%group_differences = .false.
      settings%verify_at_start = .false.

      settings%goal = goal_minimize
      settings%feasible_exit = .false.
      settings%infinite_bound = 1.0e20_wp
      settings%unbounded_objective = 1.0e15_wp
      settings%major_feasibility_tolerance = tolerance
      settings%major_optimality_tolerance = tolerance
      settings%minor_feasibility_tolerance = tolerance
      settings%minor_optimality_tolerance = tolerance
      settings%major_iteration_limit = 1000
      settings%minor_iteration_limit = 500
      settings%iteration_limit = 10000
      settings%superbasics_limit = min(499, nonlinear_variables) + 1

      settings%derivative_level = 3
      settings%verify_level = 0
      settings%function_precision = unit_roundoff**0.8_wp
      settings%derivative_linesearch = .true.
      settings%linesearch_tolerance = 0.9_wp
      settings%major_step_limit = 2
      settings%violation_limit = 10
      settings%elastic_weight = merge(100, 1, nonlinear_rows)
      settings%hessian = merge(hessian_full_memory, hessian_limited_memory, nonlinear_variables < 75)
      settings%hessian_frequency = largest_integer

      settings%crash_option = merge(0, 3, nonlinear_rows)
      settings%crash_tolerance = 0.1_wp
      settings%scale_option = merge(1, 2, nonlinear_rows)
      settings%scale_tolerance = 0.9_wp
      settings%partial_price = merge(1, 10, nonlinear_rows)
      settings%pivot_tolerance = tiny_pivot
      settings%check_frequency = 60
      settings%expand_frequency = 10000
      settings%factorization_frequency = merge(50, 100, nonlinear_rows)
      settings%lu_factor_tolerance = merge(5, 100, nonlinear_rows)
      settings%lu_update_tolerance = merge(5, 10, nonlinear_rows)
      settings%lu_density_tolerance = 0.6_wp
      settings%lu_singularity_tolerance = tiny_pivot
   end function sparse_defaults

   !> Overlays what was given, and asks the engine for the records that will be printed.
   pure subroutine apply_options(options, printing, settings)
      type(options_t), intent(in) :: options
      type(printing_t), intent(in) :: printing
      type(settings_t), intent(inout) :: settings
      call take(options, opt_central_interval, settings%central_interval)
      call take(options, opt_forward_interval, settings%forward_interval)
      call take(options, opt_function_precision, settings%function_precision)
      call take(options, opt_derivative_level, settings%derivative_level)
      call take(options, opt_verify_level, settings%verify_level)
      call take(options, opt_first_objective_check, settings%first_objective_check)
      call take(options, opt_last_objective_check, settings%last_objective_check)
      call take(options, opt_first_constraint_check, settings%first_constraint_check)
      call take(options, opt_last_constraint_check, settings%last_constraint_check)
      call take(options, opt_check_frequency, settings%check_frequency)
      call take(options, opt_expand_frequency, settings%expand_frequency)
      call take(options, opt_factorization_frequency, settings%factorization_frequency)
      call take(options, opt_partial_price, settings%partial_price)
      call take(options, opt_pivot_tolerance, settings%pivot_tolerance)
      call take(options, opt_crash_option, settings%crash_option)
      call take(options, opt_crash_tolerance, settings%crash_tolerance)
      call take(options, opt_scale_option, settings%scale_option)
      call take(options, opt_scale_tolerance, settings%scale_tolerance)
      call take(options, opt_lu_density_tolerance, settings%lu_density_tolerance)
      call take(options, opt_lu_singularity_tolerance, settings%lu_singularity_tolerance)
      call take(options, opt_lu_factor_tolerance, settings%lu_factor_tolerance)
      call take(options, opt_lu_update_tolerance, settings%lu_update_tolerance)
      call take(options, opt_goal, settings%goal)
      call take(options, opt_feasible_exit, settings%feasible_exit)
      call take(options, opt_elastic_weight, settings%elastic_weight)
      call take(options, opt_infinite_bound, settings%infinite_bound)
      call take(options, opt_unbounded_objective, settings%unbounded_objective)
      call take(options, opt_unbounded_step, settings%unbounded_step)
      call take(options, opt_derivative_linesearch, settings%derivative_linesearch)
      call take(options, opt_linesearch_tolerance, settings%linesearch_tolerance)
      call take(options, opt_major_step_limit, settings%major_step_limit)
      call take(options, opt_violation_limit, settings%violation_limit)
      call take(options, opt_hessian, settings%hessian)
      call take(options, opt_hessian_frequency, settings%hessian_frequency)
      call take(options, opt_hessian_updates, settings%hessian_updates)
      call take(options, opt_major_feasibility_tolerance, settings%major_feasibility_tolerance)
      call take(options, opt_major_optimality_tolerance, settings%major_optimality_tolerance)
      call take(options, opt_minor_feasibility_tolerance, settings%minor_feasibility_tolerance)
      call take(options, opt_minor_optimality_tolerance, settings%minor_optimality_tolerance)
      call take(options, opt_iteration_limit, settings%iteration_limit)
      call take(options, opt_major_iteration_limit, settings%major_iteration_limit)
      call take(options, opt_minor_iteration_limit, settings%minor_iteration_limit)
      call take(options, opt_superbasics_limit, settings%superbasics_limit)
      call take(options, opt_time_limit, settings%time_limit)
      call take(options, opt_evaluation_limit, settings%evaluation_limit)
      if (settings%check_frequency == 0) settings%check_frequency = largest_integer
      if (settings%expand_frequency == 0) settings%expand_frequency = largest_integer

      if (printing%major_level >= 5) settings%record_majors = .true.
      if (printing%major_level >= 1) settings%record_checks = .true.
      if (printing%minor_level >= 1) settings%record_minors = .true.
      if (printing%major_level >= 20 .and. printing%monitoring_unit >= 0) settings%record_statistics = .true.
   end subroutine apply_options

   pure subroutine take_real(options, option, setting)
      type(options_t), intent(in) :: options
      integer, intent(in) :: option
      real(wp), intent(inout) :: setting
      if (options%given(option)) setting = options%value(option)
   end subroutine take_real

   pure subroutine take_integer(options, option, setting)
      type(options_t), intent(in) :: options
      integer, intent(in) :: option
      integer, intent(inout) :: setting
      setting = integer_or(options, option, setting)
   end subroutine take_integer

   pure subroutine take_logical(options, option, setting)
      type(options_t), intent(in) :: options
      integer, intent(in) :: option
      logical, intent(inout) :: setting
      if (options%given(option)) setting = nint(options%value(option)) == on
   end subroutine take_logical
end module pynag_resolution
