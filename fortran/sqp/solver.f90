!> The engine. A front door calls begin, and then advance until exchange%request is request_done, filling
!> what each request asks for and reading the journal. All state is in the solver, so solves may nest or run in threads.
module pynag_solver
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_blas_buffer, only: claim_blas_buffer
   use pynag_settings, only: settings_t, automatic, hessian_full_memory, hessian_limited_memory
   use pynag_problem, only: problem_t, start_t, curvature_t
   use pynag_status, only: status_stopped, status_out_of_memory, status_time_limit, status_evaluation_limit
   use pynag_exchange, only: request_done, request_report, reply_ok, reply_stop
   use pynag_formulation, only: build_model
   use pynag_point, only: of_constraints, of_objective, reserve_point, assemble_values, assemble_gradient, copy_point
   use pynag_evaluator, only: begin_evaluator, advance_evaluator, probe_ahead
   use pynag_merit, only: reserve_merit
   use pynag_quasi_newton, only: begin_quasi_newton, import_curvature, export_curvature
   use pynag_optimality, only: reserve_sizes
   use pynag_step_solver, only: begin_step_solver, complete_basis
   use pynag_newton_model, only: begin_newton
   use pynag_state, only: solver_t, iterate_t, stop_with, stage_done, stage_start, stage_approach, &
                          stage_linear_subproblem, stage_first_values, stage_check, stage_linearize, stage_subproblem, &
                          stage_decide, stage_trial, stage_new_iterate, stage_extra_point, stage_new_derivatives
   use pynag_results, only: get_result
   use pynag_start, only: start_solve, approach_linear_rows, solve_linear_subproblem, take_first_values, &
                          check_derivatives
   use pynag_major, only: linearize, take_subproblem, decide, take_new_derivatives
   use pynag_search, only: take_trial, take_new_iterate
   use pynag_hessian_update, only: update_from_extra_point
   use pynag_newton, only: uses_newton, advance_newton, import_pattern, export_pattern
   use pynag_recovery, only: finish
   implicit none (type, external)
   private
   public :: solver_t, begin, advance, get_result, get_curvature, get_probe

   integer, parameter :: largest_full_memory = 1000  ! nonlinear variables, when the choice is ours
contains
   subroutine begin(s, problem, start, settings)
      type(solver_t), intent(out) :: s
      type(problem_t), intent(in) :: problem
      type(start_t), intent(in) :: start
      type(settings_t), intent(in) :: settings
      s%settings = settings
      s%stage = stage_start
      s%warm = start%warm
      if (settings%time_limit < huge(1.0_wp)) s%started = wall_clock()
      call claim_blas_buffer(size(problem%lower))
      call build_model(s%model, problem, settings, s%qp, s%failed)
      if (s%failed) return
      call begin_newton(s%newton, s%model, settings, problem%hessian, s%exchange, s%failed)
      call choose_automatic_settings(s)
      call cap_settings(s%settings)
      call reserve_iterate(s%current, s)
      if (settings%return_best) call reserve_iterate(s%best, s)
      call reserve_point(s%trial, s%model, s%failed)
      call reserve_point(s%next, s%model, s%failed)
      call reserve_sizes(s%sizes, s%model, s%failed)
      call reserve_merit(s%merit, s%model, s%failed)
      call reserve(s%violation_limit, s%model%nonlinear_rows, s%failed)
      if (s%failed) return
      call begin_evaluator(s%evaluator, s%model, s%settings, s%trial, s%exchange, s%failed)
      call begin_step_solver(s%step_solver, s%qp, s%model%objective_row, start, s%settings%qp_settings_t, s%step, &
                             s%failed)
      call begin_quasi_newton(s%hessian, s%model%nonlinear_variables, &
                              s%settings%hessian == hessian_full_memory .and. .not. uses_newton(s), &
                              s%settings%hessian_updates, .not. s%model%by_manual, s%failed)
      call reserve(s%moved, s%model%nonlinear_variables, s%failed)
      call reserve(s%change, s%model%nonlinear_variables, s%failed)
      if (s%failed) return
      call take_start(s, start)
      call reserve(s%product, s%model%nonlinear_variables, s%failed)  ! the last: get_result takes it to mean all
   end subroutine begin

   pure subroutine choose_automatic_settings(s)
      type(solver_t), intent(inout) :: s
      associate (settings => s%settings, order => s%model%nonlinear_variables)
         if (settings%major_iteration_limit == automatic) settings%major_iteration_limit = 3000 + min(order, 10**7)
         if (settings%hessian_updates == automatic) settings%hessian_updates = 12
         if (settings%hessian == automatic) then
            settings%hessian = merge(hessian_full_memory, hessian_limited_memory, &
                                     order <= largest_full_memory .or. s%model%residuals > 0)
         end if
      end associate
   end subroutine choose_automatic_settings

   !> Callers switch a limit off with the largest real, and our multiples of it must not overflow.
   pure subroutine cap_settings(settings)
      type(settings_t), intent(inout) :: settings
      real(wp), parameter :: cap = 1.0e50_wp
      settings%unbounded_step = min(settings%unbounded_step, cap**2)
      settings%major_step_limit = min(settings%major_step_limit, cap)
      settings%violation_limit = min(settings%violation_limit, cap)
      settings%elastic_weight = min(settings%elastic_weight, cap)
      settings%major_feasibility_tolerance = min(settings%major_feasibility_tolerance, cap)
      settings%major_optimality_tolerance = min(settings%major_optimality_tolerance, cap)
      settings%minor_feasibility_tolerance = min(settings%minor_feasibility_tolerance, cap)
      settings%minor_optimality_tolerance = min(settings%minor_optimality_tolerance, cap)
      settings%forward_interval = min(settings%forward_interval, cap)
      settings%central_interval = min(settings%central_interval, cap)
   end subroutine cap_settings

   pure subroutine reserve_iterate(iterate, s)
      type(iterate_t), intent(out) :: iterate
      type(solver_t), intent(inout) :: s
      call reserve_point(iterate%point, s%model, s%failed)
      call reserve(iterate%multipliers, s%model%n + s%model%m, s%failed)
      call reserve(iterate%state, s%model%n + s%model%m, s%failed)
   end subroutine reserve_iterate

   subroutine take_start(s, start)
      type(solver_t), intent(inout) :: s
      type(start_t), intent(in) :: start
      integer :: n
      n = s%model%n
      s%current%point%x = min(max(start%x(:n), s%model%lower(:n)), s%model%upper(:n))
      s%exchange%x(:) = s%current%point%x
      s%current%state(:) = s%step%state
      call assemble_values(s%current%point, s%model)
      call assemble_gradient(s%current%point, s%model)
      if (allocated(start%multipliers)) then
         s%merit%pi = s%model%sense*start%multipliers(n + 1:n + s%model%nonlinear_rows)
         s%merit%has_multipliers = any(s%merit%pi /= 0)
      end if
      call import_curvature(s%hessian, start%curvature, s%has_curvature, s%failed)
      call import_pattern(s, start%curvature%pattern)
      ! Near a solution the gradient no longer shows how much the objective can vary.
      if (start%warm .and. (s%has_curvature .or. uses_newton(s))) s%sizes%variation = 1
   end subroutine take_start

   real(wp) function wall_clock()
      integer(int64) :: ticks, rate
      call system_clock(ticks, rate)
      wall_clock = real(ticks, wp)/real(max(rate, 1_int64), wp)
   end function wall_clock

   !> Runs until it needs values, has something to report, or is done.
   subroutine advance(s)
      type(solver_t), intent(inout) :: s
      s%journal%count = 0
      s%pausing = .false.
      s%newton%asking = .false.
      if (s%exchange%reply == reply_stop .and. s%stage /= stage_done) call interrupt(s, status_stopped)
      do while (s%stage /= stage_done .and. .not. s%pausing)
         if (s%failed) then
            call stop_with(s, status_out_of_memory)
         else if (s%evaluator%busy) then
            call advance_evaluator(s%evaluator, s%model, s%settings, s%exchange, s%trial, s%failed)
            if (s%evaluator%busy .and. .not. s%failed) call check_limits(s)
            if (s%evaluator%busy .and. .not. s%failed) return
         else
            call run_stage(s)
            if (s%newton%asking .and. .not. s%failed) call check_limits(s)
            if (s%newton%asking .and. .not. s%failed .and. s%stage /= stage_done) return
         end if
      end do
      if (s%stage /= stage_done) call check_limits(s)
      if (s%stage == stage_done .and. s%model%by_manual) then
         call complete_basis(s%step_solver, s%qp, s%step, s%current%state)
      end if
      s%exchange%request = merge(request_done, request_report, s%stage == stage_done)
      s%exchange%reply = reply_ok
      s%exchange%differencing = .false.
   end subroutine advance

   subroutine check_limits(s)
      type(solver_t), intent(inout) :: s
      if (s%evaluator%busy .and. s%evaluator%points >= s%settings%evaluation_limit) then
         if (s%exchange%objective%wants_value .or. s%exchange%constraints%wants_value) then
            call interrupt(s, status_evaluation_limit)
            return
         end if
      end if
      if (s%settings%time_limit == huge(1.0_wp)) return
      if (wall_clock() - s%started > s%settings%time_limit) call interrupt(s, status_time_limit)
   end subroutine check_limits

   !> Values at the first point are worth returning even if its differences are not complete.
   subroutine interrupt(s, status)
      type(solver_t), intent(inout) :: s
      integer, intent(in) :: status
      if (s%stage == stage_first_values .and. s%trial%has_values .and. s%exchange%differencing) then
         call copy_point(s%trial, s%current%point)
      end if
      call finish(s, status)
   end subroutine interrupt

   subroutine run_stage(s)
      type(solver_t), intent(inout) :: s
      select case (s%stage)
      case (stage_start)
         call start_solve(s)
      case (stage_approach)
         call approach_linear_rows(s)
      case (stage_linear_subproblem)
         call solve_linear_subproblem(s)
      case (stage_first_values)
         call take_first_values(s)
      case (stage_check)
         call check_derivatives(s)
      case (stage_linearize)
         call linearize(s)
      case (stage_subproblem)
         call take_subproblem(s)
      case (stage_decide)
         call decide(s)
      case (stage_trial)
         call take_trial(s)
      case (stage_new_iterate)
         call take_new_iterate(s)
      case (stage_extra_point)
         call update_from_extra_point(s)
      case (stage_new_derivatives)
         call take_new_derivatives(s)
      case default
         call advance_newton(s)
      end select
   end subroutine run_stage

   !> The quasi-Newton Hessian, for a warm start; nothing if memory runs out.
   subroutine get_curvature(s, curvature, as_factor)
      type(solver_t), intent(in) :: s
      type(curvature_t), intent(out) :: curvature
      logical, intent(in), optional :: as_factor
      logical :: failed, factored
      if (.not. allocated(s%product)) return
      failed = .false.
      factored = .false.
      if (present(as_factor)) factored = as_factor
      if (uses_newton(s) .and. .not. factored) then
         call export_pattern(s, curvature%pattern, failed)
         if (failed) curvature = curvature_t()
         return
      end if
      if (s%first_subproblem .and. .not. (s%has_curvature .or. factored)) return
      call export_curvature(s%hessian, factored, curvature, failed)
      if (failed) curvature = curvature_t()
   end subroutine get_curvature

   !> While a request for a difference is pending: the point so many requests later in the same sweep (0 for the
   !> pending one), if all those before it have values. It lets a caller evaluate a sweep in parallel.
   pure subroutine get_probe(s, ahead, x, wants_objective, wants_constraints, exists)
      type(solver_t), intent(in) :: s
      integer, intent(in) :: ahead
      real(wp), intent(inout) :: x(:)
      logical, intent(out) :: wants_objective, wants_constraints, exists
      logical :: needs(2)
      call probe_ahead(s%evaluator, s%model, s%trial, ahead, x, needs, exists)
      wants_objective = needs(of_objective)
      wants_constraints = needs(of_constraints)
   end subroutine get_probe
end module pynag_solver
