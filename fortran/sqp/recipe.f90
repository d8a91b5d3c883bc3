!> Which ingredients a solve gets. Only this reads settings%rules; the recipe never changes.
module pynag_recipe
   use pynag_kinds, only: wp, is_bound
   use pynag_settings, only: settings_t, never, always, hessian_full_memory, rules_modern, rules_sparse_manual, &
                             rules_dense_manual
   use pynag_formulation, only: model_t, has_sparse_residuals
   use pynag_evaluator, only: evaluation_rules_t
   use pynag_derivative_check, only: no_figure
   use pynag_setback, only: failure, near_solution, crawl, slow_progress, infeasibility, undefined_start, &
                            infeasible_ray, hessian_doubted, hessian_spent, hessian_dear, ending, optimum, stall, &
                            blank_start, saddle, restored
   use pynag_hessian_model, only: hessian_model_t
   use pynag_bfgs, only: bfgs_t
   use pynag_partitioned, only: partitioned_t
   use pynag_fit, only: fit_t
   use pynag_exact_hessian, only: exact_hessian_t
   use pynag_differenced_hessian, only: differenced_hessian_t
   use pynag_line_search, only: search_rules_t
   use pynag_stopping_test, only: stopping_test_t
   use pynag_modern_tests, only: modern_test_t, fit_test_t
   use pynag_manual_tests, only: sparse_manual_test_t, dense_manual_test_t
   use pynag_remedy, only: ladder_t
   use pynag_remedies, only: central_differences, cautious_hessian, fresh_hessian, rest_second_order, &
                             retire_hessian, postpone_hessian, difference_hessian, unwind, restart_nearby, &
                             seek_feasibility, measure_noise, widen_units, narrow_frame, &
                             restart_afresh, return_to_feasible, return_to_lower, check_derivatives, seek_kink, &
                             start_inside, return_to_start, revive, probe_curvature, leave_saddle, &
                             forget_restoration
   implicit none (type, external)
   private
   public :: recipe_t, choose_recipe

   type :: recipe_t
      !> Only the types of these matter: the model to begin with, the one to fall back on, and the one for a rescue.
      class(hessian_model_t), allocatable :: first, quasi_newton, rescue
      class(stopping_test_t), allocatable :: test
      type(ladder_t) :: ladder
      type(evaluation_rules_t) :: evaluation
      type(search_rules_t) :: search
      real(wp) :: fatal_error = 0.05_wp  !< relative, of a derivative at a stall
      logical :: confined = .false.  !< there are linear rows, and no probe for curvature or noise may leave them
      logical :: levels_rows = .false.  !< after a dead end, since an infeasible exit minimises the plain sum
      logical :: returns_basis = .false.  !< m of the final states are basic
      logical :: assesses_start = .true.  !< even if no iteration is allowed
   end type recipe_t
contains
   subroutine choose_recipe(recipe, model, settings, failed)
      type(recipe_t), intent(out) :: recipe
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      logical, intent(inout) :: failed
      if (settings%rules == rules_modern) then
         call choose_modern(recipe, model, settings, failed)
      else
         call choose_manual(recipe, model, settings, failed)
      end if
      if (.not. failed) call choose_first_model(recipe, model, settings, failed)
      recipe%evaluation%surveys_intervals = settings%forward_interval <= 0 .and. settings%central_interval <= 0 .and. &
                                            .not. allocated(model%relative_steps) .and. &
                                            (model%residuals > 0 .or. &
                                             all(settings%rules /= [rules_modern, rules_sparse_manual]))
      recipe%evaluation%adapts = .not. recipe%confined
      call build_ladder(recipe%ladder, settings, rescues=allocated(recipe%rescue))
   end subroutine choose_recipe

   subroutine choose_modern(recipe, model, settings, failed)
      type(recipe_t), intent(inout) :: recipe
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      logical, intent(inout) :: failed
      if (model%residuals > 0 .and. settings%gauss_newton .and. &
          (settings%hessian == hessian_full_memory .or. has_sparse_residuals(model)) .and. &
          model%objective_variables == model%n .and. model%objective_row == 0) then
         call choose_model(recipe%quasi_newton, fit_t(), failed)
         call choose_test(recipe%test, fit_test_t(), failed)
      else
         call choose_quasi_newton(recipe, model, settings, failed)
         call choose_test(recipe%test, modern_test_t(), failed)
      end if
   end subroutine choose_modern

   !> The same method, within a manual's tests, limits and calling rules. A fit that asks for J'J only now and then
   !> gets BFGS in between.
   subroutine choose_manual(recipe, model, settings, failed)
      type(recipe_t), intent(inout) :: recipe
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      logical, intent(inout) :: failed
      logical :: sparse
      integer :: j
      sparse = settings%rules == rules_sparse_manual
      if (model%residuals > 0 .and. settings%gauss_newton_frequency <= 2) then
         call choose_model(recipe%quasi_newton, fit_t(), failed)
      else
         call choose_quasi_newton(recipe, model, settings, failed)
      end if
      if (sparse) then
         call choose_test(recipe%test, sparse_manual_test_t(), failed)
      else
         call choose_test(recipe%test, dense_manual_test_t(), failed)
      end if
      recipe%evaluation%values_with_derivatives = .true.
      recipe%evaluation%literal_intervals = .true.
      recipe%evaluation%oversteps = .not. sparse  ! only the dense manuals allow it
      recipe%search = search_rules_t(least_magnitude=1, literal_step_limit=.true., literal_violation_limit=sparse)
      recipe%fatal_error = no_figure
      recipe%levels_rows = .true.
      recipe%returns_basis = .true.
      recipe%assesses_start = .false.
      do j = model%n + model%nonlinear_rows + 1, model%n + model%m
         if (is_bound(model%lower(j)) .or. is_bound(model%upper(j))) recipe%confined = .true.
      end do
   end subroutine choose_manual

   subroutine choose_quasi_newton(recipe, model, settings, failed)
      type(recipe_t), intent(inout) :: recipe
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      logical, intent(inout) :: failed
      if (model%nonlinear_variables > 0 .and. model%residuals == 0 .and. &
          (settings%partitions .or. allocated(model%has_hessian))) then
         call choose_model(recipe%quasi_newton, partitioned_t(), failed)
      else
         call choose_model(recipe%quasi_newton, bfgs_t(), failed)
      end if
   end subroutine choose_quasi_newton

   !> The dense routines must return a definite Hessian, which differences would not keep up.
   subroutine choose_first_model(recipe, model, settings, failed)
      type(recipe_t), intent(inout) :: recipe
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      logical, intent(inout) :: failed
      logical :: differences
      differences = model%nonlinear_variables > 0 .and. model%residuals == 0 .and. &
                    settings%hessian_differences /= never .and. settings%rules /= rules_dense_manual
      if (model%nonlinear_variables > 0 .and. allocated(model%hessian%start) .and. &
          .not. allocated(model%has_hessian)) then
         call choose_model(recipe%first, exact_hessian_t(), failed)
      else if (differences .and. settings%hessian_differences == always) then
         call choose_model(recipe%first, differenced_hessian_t(), failed)
      else
         call choose_model(recipe%first, recipe%quasi_newton, failed)
         if (differences) call choose_model(recipe%rescue, differenced_hessian_t(), failed)
      end if
   end subroutine choose_first_model

   subroutine build_ladder(ladder, settings, rescues)
      type(ladder_t), intent(inout) :: ladder
      type(settings_t), intent(in) :: settings
      logical, intent(in) :: rescues
      logical :: modern, checks
      modern = settings%rules == rules_modern
      checks = modern .or. settings%verify_level >= 0
      if (checks) call ladder%add(stall, check_derivatives)
      call ladder%add(near_solution, central_differences)
      call ladder%add(near_solution, measure_noise)
      call ladder%add(optimum, return_to_lower)
      call ladder%add(optimum, central_differences)
      call ladder%add(optimum, measure_noise, once=.true.)
      call ladder%add(optimum, widen_units)
      if (modern) call ladder%add(optimum, narrow_frame)
      if (modern) call ladder%add(optimum, start_inside)
      if (modern) call ladder%add(optimum, revive)
      if (modern) call ladder%add(optimum, probe_curvature)
      if (modern .and. settings%verify_level >= 0) call ladder%add(optimum, check_derivatives)
      if (modern) call ladder%add(saddle, leave_saddle)
      if (modern) call ladder%add(blank_start, start_inside)
      if (modern) call ladder%add(undefined_start, start_inside)
      if (checks) call ladder%add(failure, check_derivatives)
      call ladder%add(failure, central_differences)
      call ladder%add(failure, measure_noise, once=.true.)
      call ladder%add(failure, seek_kink)
      call ladder%add(failure, cautious_hessian, once=.true., budgeted=.true.)
      call ladder%add(failure, rest_second_order)
      call ladder%add(failure, fresh_hessian, once=.true., budgeted=.true.)
      if (rescues) call ladder%add(failure, difference_hessian, budgeted=.true.)
      call ladder%add(failure, narrow_frame)
      call ladder%add(failure, widen_units)
      call ladder%add(failure, restart_nearby, budgeted=.true.)
      call ladder%add(failure, restart_afresh)
      call ladder%add(crawl, seek_kink)
      call ladder%add(crawl, unwind, budgeted=.true.)
      if (rescues) call ladder%add(slow_progress, difference_hessian)
      if (checks) call ladder%add(infeasibility, check_derivatives)
      call ladder%add(infeasibility, return_to_feasible)
      call ladder%add(infeasibility, measure_noise)
      call ladder%add(infeasibility, restart_nearby)
      if (modern) call ladder%add(infeasibility, return_to_start)
      call ladder%add(infeasibility, restart_afresh)
      if (modern) call ladder%add(undefined_start, restart_nearby)
      if (modern) call ladder%add(undefined_start, return_to_start)
      call ladder%add(restored, forget_restoration)
      call ladder%add(hessian_doubted, rest_second_order)
      call ladder%add(hessian_spent, retire_hessian)
      call ladder%add(hessian_dear, postpone_hessian)
      call ladder%add(infeasible_ray, seek_feasibility)
      if (settings%feasible_exit) call ladder%add(ending, seek_feasibility)
   end subroutine build_ladder

   subroutine choose_model(slot, kind, failed)
      class(hessian_model_t), allocatable, intent(out) :: slot
      class(hessian_model_t), intent(in) :: kind
      logical, intent(inout) :: failed
      integer :: status
      allocate (slot, mold=kind, stat=status)
      if (status /= 0) failed = .true.
   end subroutine choose_model

   subroutine choose_test(slot, kind, failed)
      class(stopping_test_t), allocatable, intent(out) :: slot
      class(stopping_test_t), intent(in) :: kind
      logical, intent(inout) :: failed
      integer :: status
      allocate (slot, mold=kind, stat=status)
      if (status /= 0) failed = .true.
   end subroutine choose_test
end module pynag_recipe
