!> The major iteration with second derivatives: the stages that get them, and the shift that keeps a step useful.
!> Whenever they cannot be had, or do not help, the solve goes on with a quasi-Newton Hessian.
module pynag_newton
   use pynag_kinds, only: wp
   use pynag_dense, only: dot, largest
   use pynag_sparse_matrix, only: sparse_matrix_t, copy_matrix
   use pynag_subproblem, only: qp_optimal, qp_unbounded
   use pynag_settings, only: hessian_full_memory, hessian_limited_memory
   use pynag_exchange, only: request_hessian, reply_ok
   use pynag_formulation, only: violation
   use pynag_point, only: copy_point, subtract_jacobian_change
   use pynag_evaluator, only: start_derivative_probe, uses_differences, all_usable
   use pynag_merit, only: forget_penalties
   use pynag_quasi_newton, only: begin_quasi_newton
   use pynag_hessian_pattern, only: begin_pattern_search, advance_pattern_search, pattern_probing, pattern_found, &
                                    assume_full_pattern
   use pynag_hessian_estimate, only: plan_estimate, place_colour, read_colour, fill_hessian, place_check, misfit
   use pynag_newton_model, only: take_supplied, take_source, source_none, source_supplied, source_differences
   use pynag_state, only: solver_t, stage_linearize, stage_subproblem, stage_supplied_hessian, stage_pattern, &
                          stage_colour, stage_pattern_check
   use pynag_hessian_update, only: reset_hessian
   implicit none (type, external)
   private
   public :: uses_newton, switch_to_newton, seek_hessian, advance_newton
   public :: import_pattern, export_pattern
   public :: needs_more_shift, accept_newton_step, damp_newton

   integer, parameter :: most_searches = 3, most_colours = 150, estimates_between_checks = 6
   integer, parameter :: grave_doubt = 5, most_doubts = 10, rescue_iterations = 150
   integer, parameter :: few_variables = 16  !< differencing each of them costs less than a search for the pattern
contains
   pure logical function uses_newton(s)
      type(solver_t), intent(in) :: s
      uses_newton = s%newton%source /= source_none
   end function uses_newton

   !> Goes on from stage_linearize with a Hessian by differences, if first derivatives are supplied and no second
   !> ones have been tried. Each iteration then costs a call for derivatives per colour, at worst one per variable,
   !> so it lasts for only so many.
   logical function switch_to_newton(s) result(switched)
      type(solver_t), intent(inout) :: s
      switched = .not. (s%newton%tried .or. s%model%by_manual .or. uses_differences(s%evaluator)) .and. &
                 s%model%nonlinear_variables > 0 .and. s%model%residuals == 0
      if (.not. switched) return
      call take_source(s%newton, source_differences, s%model, s%failed)
      s%newton%last_iteration = s%iteration + rescue_iterations
      s%newton%may_be_dense = s%model%nonlinear_variables <= most_colours
      s%stage = stage_linearize
   end function switch_to_newton

   !> The stages at which an answer has come.
   subroutine advance_newton(s)
      type(solver_t), intent(inout) :: s
      select case (s%stage)
      case (stage_supplied_hessian)
         call take_supplied_hessian(s)
      case (stage_pattern)
         call take_pattern_probe(s)
      case (stage_colour)
         call take_colour(s)
      case (stage_pattern_check)
         call take_pattern_check(s)
      end select
   end subroutine advance_newton

   !> Leads to stage_subproblem, with a Hessian for the current point, if second derivatives are in use.
   subroutine seek_hessian(s)
      type(solver_t), intent(inout) :: s
      if (s%newton%resting_source /= source_none .and. s%iteration >= s%newton%resumes_at) then
         s%newton%source = s%newton%resting_source
         s%newton%resting_source = source_none
      end if
      if (.not. uses_newton(s)) return
      if (s%newton%current .and. all(s%newton%at == s%current%point%x)) return
      s%newton%at(:) = s%current%point%x
      s%newton%pi(:) = merge(s%merit%pi, 0.0_wp, s%merit%has_multipliers)
      if (s%model%nonlinear_rows > 0 .and. .not. s%merit%has_multipliers) then
         s%step_solver%kkt%least_shift = max(s%step_solver%kkt%least_shift, 1.0e-2_wp*plain_shift(s))
      end if
      if (s%newton%source == source_supplied) then
         s%exchange%request = request_hessian
         s%exchange%reply = reply_ok
         s%exchange%differencing = .false.
         s%exchange%x(:) = s%current%point%x
         s%exchange%objective_weight = s%model%sense
         s%exchange%row_weights(:) = -s%newton%pi
         s%newton%asking = .true.
         s%newton%calls = s%newton%calls + 1
         s%stage = stage_supplied_hessian
      else if (uses_differences(s%evaluator)) then
         call abandon_newton(s)
      else if (s%newton%has_pattern) then
         call begin_estimate(s)
      else
         call begin_search(s)
      end if
   end subroutine seek_hessian

   !> The shift under which a step along the gradient would be about as long as x.
   pure real(wp) function plain_shift(s)
      type(solver_t), intent(in) :: s
      plain_shift = largest(s%current%point%gradient)
      if (plain_shift < 1.0e-30_wp) plain_shift = 1
      plain_shift = plain_shift/max(1.0_wp, largest(s%current%point%x(:s%newton%h%order)))
   end function plain_shift

   subroutine abandon_newton(s)
      type(solver_t), intent(inout) :: s
      integer, parameter :: many_variables = 400  !< an iteration in full memory would cost a hundred sparse ones
      logical :: is_rescue
      is_rescue = s%newton%last_iteration < huge(1)
      s%newton%source = source_none
      s%step_solver%kkt%least_shift = 0
      s%step_solver%kkt%weight = 1
      if (s%newton%h%order >= many_variables .and. .not. (is_rescue .or. uses_differences(s%evaluator))) then
         s%settings%hessian = hessian_limited_memory
      end if
      if (s%settings%hessian == hessian_full_memory) then
         call begin_quasi_newton(s%hessian, s%newton%h%order, .true., 0, .true., s%failed)
      end if
      if (.not. s%failed) call reset_hessian(s)
      s%stage = stage_linearize
   end subroutine abandon_newton

   subroutine rest_newton(s)
      type(solver_t), intent(inout) :: s
      s%newton%resting_source = s%newton%source
      s%newton%rest = min(2*s%newton%rest, 10**6)
      s%newton%resumes_at = s%iteration + s%newton%rest
      s%newton%current = .false.
      s%newton%doubts = 0
      call forget_penalties(s%merit)
      call abandon_newton(s)
   end subroutine rest_newton

   pure subroutine use_hessian(s)
      type(solver_t), intent(inout) :: s
      s%newton%current = .true.
      s%stage = stage_subproblem
   end subroutine use_hessian

   !> Second derivatives can be infinite where first ones are not. One step then does without them.
   pure subroutine do_without(s)
      type(solver_t), intent(inout) :: s
      s%newton%doubts = s%newton%doubts + grave_doubt
      s%newton%h%diagonal(:) = plain_shift(s)
      if (allocated(s%newton%h%off_diagonal%value)) s%newton%h%off_diagonal%value(:) = 0
      call use_hessian(s)
   end subroutine do_without

   pure subroutine take_supplied_hessian(s)
      type(solver_t), intent(inout) :: s
      if (s%exchange%reply == reply_ok .and. all_usable(s%exchange%hessian)) then
         call take_supplied(s%newton, s%exchange%hessian)
         call use_hessian(s)
      else
         call do_without(s)
      end if
   end subroutine take_supplied_hessian

   pure subroutine probe(s, calls, stage)
      type(solver_t), intent(inout) :: s
      logical, intent(in) :: calls(2)
      integer, intent(in) :: stage
      s%newton%probed = calls
      call start_derivative_probe(s%evaluator, calls)
      s%stage = stage
   end subroutine probe

   subroutine begin_search(s)
      type(solver_t), intent(inout) :: s
      s%newton%searches = s%newton%searches + 1
      if (s%newton%searches > most_searches) then
         call abandon_newton(s)
      else if (s%newton%h%order <= few_variables) then
         call assume_full_pattern(s%newton%search, s%model, s%failed)
         call take_pattern(s)
      else
         call begin_pattern_search(s%newton%search, s%model, s%current%point%x, s%trial, s%failed)
         call probe(s, (s%newton%search%calls), stage_pattern)
      end if
   end subroutine begin_search

   !> The pattern of a differenced Hessian, if there is one.
   pure subroutine export_pattern(s, pattern, failed)
      type(solver_t), intent(in) :: s
      type(sparse_matrix_t), intent(inout) :: pattern
      logical, intent(inout) :: failed
      if (s%newton%source /= source_differences .or. .not. s%newton%has_pattern) return
      call copy_matrix(s%newton%search%pattern, pattern, failed)
   end subroutine export_pattern

   !> An earlier solve's pattern saves the search. It may be another problem's, so the first estimate is checked.
   pure subroutine import_pattern(s, pattern)
      type(solver_t), intent(inout) :: s
      type(sparse_matrix_t), intent(in) :: pattern
      if (s%newton%source /= source_differences .or. pattern%columns /= s%newton%h%order) return
      call copy_matrix(pattern, s%newton%search%pattern, s%failed)
      if (.not. s%failed) call plan_estimate(s%newton%estimate, pattern, s%newton%h, s%failed)
      s%newton%has_pattern = .not. s%failed
      s%newton%search%curved = .true.
      s%newton%estimates = estimates_between_checks - 1
   end subroutine import_pattern

   subroutine take_pattern_probe(s)
      type(solver_t), intent(inout) :: s
      associate (newton => s%newton)
         if (.not. s%evaluator%defined) then
            call do_without(s)
            return
         end if
         call advance_pattern_search(newton%search, s%model, s%trial, s%failed)
         if (s%failed) return
         if (newton%search%outcome == pattern_probing) then
            call probe(s, (newton%search%calls), stage_pattern)
            return
         end if
         if (newton%search%outcome /= pattern_found .and. newton%may_be_dense) then
            call assume_full_pattern(newton%search, s%model, s%failed)
         end if
      end associate
      call take_pattern(s)
   end subroutine take_pattern_probe

   subroutine take_pattern(s)
      type(solver_t), intent(inout) :: s
      associate (newton => s%newton)
         newton%has_pattern = newton%search%outcome == pattern_found .and. .not. s%failed
         if (newton%has_pattern) call plan_estimate(newton%estimate, newton%search%pattern, newton%h, s%failed)
         if (s%failed) return
         if (newton%has_pattern .and. newton%estimate%colours <= most_colours) then
            call begin_estimate(s)
         else
            call abandon_newton(s)
         end if
      end associate
   end subroutine take_pattern

   subroutine begin_estimate(s)
      type(solver_t), intent(inout) :: s
      s%newton%colour = 0
      s%newton%estimates = s%newton%estimates + 1
      call next_colour(s)
   end subroutine begin_estimate

   !> A term that was flat where the pattern was sought can wake up later, so the pattern is checked now and then.
   subroutine next_colour(s)
      type(solver_t), intent(inout) :: s
      logical :: weighted(2)
      associate (newton => s%newton)
         weighted = [any(newton%pi /= 0), s%model%objective_variables > 0 .and. s%model%sense /= 0]
         newton%colour = newton%colour + 1
         if (newton%colour <= newton%estimate%colours) then
            call place_colour(newton%estimate, s%model, newton%colour, s%current%point, s%trial)
            call probe(s, weighted .and. newton%search%curved, stage_colour)
            return
         end if
         call fill_hessian(newton%estimate, newton%h)
         if (mod(newton%estimates, estimates_between_checks) == 0) then
            call place_check(s%model, s%current%point, s%trial)
            call probe(s, weighted, stage_pattern_check)
         else
            call use_hessian(s)
         end if
      end associate
   end subroutine next_colour

   subroutine take_colour(s)
      type(solver_t), intent(inout) :: s
      if (s%evaluator%defined) then
         call read_colour(s%newton%estimate, s%model, s%newton%colour, s%newton%probed, s%newton%pi, s%current%point, &
                          s%trial)
         call next_colour(s)
      else
         call do_without(s)
      end if
   end subroutine take_colour

   subroutine take_pattern_check(s)
      type(solver_t), intent(inout) :: s
      call use_hessian(s)
      if (.not. s%evaluator%defined) return
      if (misfit(s%newton%estimate, s%model, s%newton%h, s%newton%probed, s%newton%pi, s%current%point, s%trial) &
          < 0.01_wp) return
      s%newton%current = .false.
      s%newton%has_pattern = .false.
      call begin_search(s)
   end subroutine take_pattern_check

   !> Looks at a solved subproblem, and raises the shift if it should be solved again. Otherwise it gives the step
   !> a positive curvature, from which the merit function takes the descent that it asks for.
   logical function needs_more_shift(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: squares, restoring, cost, v, wanted
      integer :: i, n
      n = s%model%n
      wanted = 0
      associate (kkt => s%step_solver%kkt, step => s%step, p => s%step%p(:s%newton%h%order))
         if (step%status == qp_unbounded .or. is_endless(s)) then
            if (kkt%shift < 1.0e-3_wp*plain_shift(s)) wanted = 1.0e-2_wp*plain_shift(s)
            if (largest(s%current%point%x) > 1.0e6_wp) s%newton%doubts = s%newton%doubts + grave_doubt
         else if (step%status == qp_optimal) then
            squares = 0
            restoring = 0
            cost = 0
            do i = 1, s%model%nonlinear_rows
               v = violation(s%model, i, s%current%point%rows(i))
               squares = squares + (v/s%sizes%row(i))**2
               restoring = restoring + step%multipliers(n + i)*sign(v, s%qp%lower(n + i))
               cost = cost + abs(step%multipliers(n + i))*v
            end do
            ! Negative curvature can lead to a minimiser of the subproblem that lies beyond a rise.
            if (step%curvature < 0 .and. squares < 1.0e-4_wp*dot(p, p)) then
               if (dot(s%qp%cost, step%p(:n)) - restoring > 0.01_wp*step%curvature) then
                  wanted = kkt%shift - 2*step%curvature/dot(p, p)
               end if
            end if
            if (s%model%nonlinear_rows > 0 .and. norm2(p) > 10.0_wp*(1 + norm2(s%current%point%x))) then
               if (s%newton%retries < 3 .and. .not. s%qp%elastic) then
                  wanted = max(wanted, 10*kkt%shift, 1.0e-2_wp*plain_shift(s))
               end if
            end if
            s%newton%held_back = (kkt%shift - kkt%least_shift)*dot(p, p) > 0.5_wp*abs(step%curvature)
            step%curvature = max(step%curvature, 0.1_wp*cost, 1.0e-6_wp*s%sizes%objective*squares)
         end if
         needs_more_shift = wanted > 0 .and. s%newton%retries < 8
         if (.not. needs_more_shift) return
         s%newton%retries = s%newton%retries + 1
         kkt%least_shift = wanted
      end associate
   end function needs_more_shift

   !> A ray that only the regularisation of the factors has stopped.
   pure logical function is_endless(s)
      type(solver_t), intent(in) :: s
      is_endless = .false.
      if (s%step%status /= qp_optimal) return
      is_endless = largest(s%step%p(:s%model%n)) > min(1.0e11_wp, 1.0e8_wp*(1 + largest(s%current%point%x)))
   end function is_endless

   !> As in Levenberg's method, a step that was cut short asks for more damping. But damping cannot shorten what the
   !> rows demand, and then only inflates their multipliers. Those and the shift for convexity can keep each other
   !> large while the steps stay tiny, so after several timid steps the whole Hessian counts for less.
   pure subroutine adjust_damping(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: length, curvature
      logical :: cut
      associate (newton => s%newton, kkt => s%step_solver%kkt)
         length = max(norm2(s%step%p(:newton%h%order)), 1.0e-100_wp)
         curvature = s%step%curvature/length**2
         cut = s%step_length < 0.3_wp .and. s%search%trials > 0
         newton%timid_steps = merge(newton%timid_steps + 1, 0, newton%held_back .and. s%step_length >= 1)
         if (newton%timid_steps >= 3 .and. s%model%nonlinear_rows > 0) then
            kkt%weight = max(kkt%weight/4, 1.0e-10_wp)
         else if (kkt%weight < 1 .and. s%step_length < 1) then
            kkt%weight = min(1.0_wp, 2*kkt%weight/s%step_length)
         else if (kkt%weight < 1 .and. newton%timid_steps == 0) then
            kkt%weight = min(1.0_wp, 4*kkt%weight)
         else if (cut .and. newton%cut_length > 0 .and. length > 0.8_wp*newton%cut_length .and. &
                  s%current%measures%feasibility > 1.0e-3_wp) then
            kkt%least_shift = kkt%least_shift/2
         else if (cut) then
            kkt%least_shift = max(2*kkt%shift, min(plain_shift(s), curvature))
         end if
         newton%cut_length = merge(length, 0.0_wp, cut)
         if (s%step_length < 1) return
         kkt%least_shift = kkt%least_shift/10
         if (kkt%least_shift < 1.0e-3_wp*curvature) kkt%least_shift = 0
      end associate
   end subroutine adjust_damping

   !> Differences are not spent on a Hessian that seems constant, nor twice on one that a short step barely changed.
   logical function still_serves(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: error
      logical :: near
      associate (newton => s%newton, x => s%current%point%x)
         still_serves = newton%source == source_differences .and. newton%has_pattern
         if (.not. still_serves) return
         error = misfit(newton%estimate, s%model, newton%h, [s%model%nonlinear_rows > 0, .true.], newton%pi, &
                        s%current%point, s%next)
         near = .not. newton%reused .and. all(abs(s%next%x - x) < 1.0e-3_wp*(0.1_wp + abs(x)))
         still_serves = error < merge(1.0e-2_wp, 1.0e-6_wp, near)
         if (s%model%nonlinear_rows > 0) then
            still_serves = still_serves .and. near .and. largest(s%merit%pi - newton%pi) < 0.01_wp*largest(newton%pi)
         end if
         newton%reused = still_serves
      end associate
   end function still_serves

   !> Moves to the point that the search found.
   subroutine accept_newton_step(s)
      type(solver_t), intent(inout) :: s
      call adjust_damping(s)
      s%newton%retries = 0
      s%newton%current = still_serves(s)
      s%newton%at(:) = s%next%x
      s%newton%doubts = max(0, s%newton%doubts + merge(1, -1, s%step_length < 0.1_wp))
      if (is_contradicted(s)) s%newton%doubts = s%newton%doubts + grave_doubt
      call copy_point(s%next, s%current%point)
      s%stage = stage_linearize
      if (s%iteration >= s%newton%last_iteration) then
         call abandon_newton(s)
      else if (s%newton%doubts > most_doubts) then
         call rest_newton(s)
      end if
   end subroutine accept_newton_step

   !> Along a very short step, a true Hessian predicts the change in the Lagrangian's gradient.
   logical function is_contradicted(s)
      type(solver_t), intent(inout) :: s
      associate (order => s%newton%h%order, from => s%current%point, to => s%next)
         s%moved(:) = to%x(:order) - from%x(:order)
         is_contradicted = all(abs(s%moved) < 1.0e-4_wp*(1 + abs(from%x(:order)))) .and. &
                           .not. uses_differences(s%evaluator)
         if (.not. is_contradicted) return
         s%change(:) = to%gradient(:order) - from%gradient(:order)
         call subtract_jacobian_change(from, to, s%model, s%newton%pi, s%change)
         call s%newton%h%multiply(s%moved, s%product)
         is_contradicted = largest(s%product) > 10*largest(s%change) + 1.0e-10_wp*largest(from%gradient)
      end associate
   end function is_contradicted

   !> After a failed search or subproblem: a large shift at first, and then a rest from second derivatives.
   subroutine damp_newton(s)
      type(solver_t), intent(inout) :: s
      s%newton%retries = 0
      s%newton%current = .false.
      s%step_solver%kkt%weight = 1
      if (s%setbacks%failures > 1) then
         s%setbacks%failures = 1
         call rest_newton(s)
      else
         s%step_solver%kkt%least_shift = max(10*s%step_solver%kkt%shift, plain_shift(s))
      end if
   end subroutine damp_newton
end module pynag_newton
