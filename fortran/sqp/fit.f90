!> The major iteration of a least-squares problem, where no manual prescribes it. At every point the Hessian is
!>    B + damping D^2,  where B is J'J after BFGS updates for the curvature that it misses along the latest steps.
!> The damping keeps |D p| within a trust region (Levenberg and Marquardt), and D measures relative change, so the
!> units of the variables do not matter. The line search still has the last word on each step.
module pynag_fit
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_dense, only: dot
   use pynag_triangular, only: solve_lower
   use pynag_subproblem, only: qp_optimal
   use pynag_quadratic, only: factored_quadratic_t
   use pynag_settings, only: hessian_full_memory
   use pynag_point, only: of_objective, copy_point, subtract_jacobian_change
   use pynag_evaluator, only: uses_differences
   use pynag_merit, only: forget_penalties
   use pynag_quasi_newton, only: add_pair
   use pynag_gauss_newton, only: trust_region_t, factor_jacobian, set_gauss_newton
   use pynag_elastic, only: violations_rule
   use pynag_state, only: solver_t, stage_linearize
   implicit none (type, external)
   private
   public :: is_fit, model_fit, needs_more_damping, measure_fit, accept_fit_step

   real(wp), parameter :: first_radius = 0.1_wp  ! for each variable, in the mean
   real(wp), parameter :: wide_radius = 0.3_wp  ! likewise; only residuals that are nearly linear earn a wider one
   real(wp), parameter :: slow_decrease = 0.01_wp  ! of the objective: the residuals are not going to vanish
   integer, parameter :: most_pairs = 8, most_attempts = 12, most_stalls = 4
   !> So many steps along nonlinear constraints mean that their curvature rules, which plain BFGS learns better.
   integer, parameter :: most_curved_steps = 30
contains
   pure logical function is_fit(s)
      type(solver_t), intent(in) :: s
      is_fit = s%model%residuals > 0 .and. s%model%sense > 0 .and. s%settings%gauss_newton .and. &
               s%settings%hessian == hessian_full_memory .and. s%model%objective_variables == s%model%n .and. &
               s%model%objective_row == 0 .and. .not. s%model%by_manual .and. s%region%curved_steps <= most_curved_steps
      if (violations_rule(s%elastic, s%qp)) is_fit = .false.
   end function is_fit

   !> The undamped Hessian at the current point.
   subroutine model_fit(s)
      type(solver_t), intent(inout) :: s
      real(wp), allocatable :: terms(:)
      integer :: j, rows
      rows = s%model%residuals
      call factor_jacobian(s%gauss_newton, s%model, s%current%point, s%failed)
      if (s%region%radius == 0 .and. .not. s%failed) call begin_region(s)
      call reserve(terms, rows, s%failed)
      if (s%failed) return
      associate (region => s%region, x => s%current%point%x, f => s%current%point%raw(of_objective))
         region%extent(:) = max(region%least_extent, abs(x))
         do j = 1, s%model%n
            terms = terms + abs(f%derivative((j - 1)*rows + 1:j*rows))*max(abs(x(j)), 1.0e-4_wp*region%extent(j))
         end do
         region%terms = norm2(terms)
         region%magnitude = sum(abs(f%value)*terms)
         if (s%setbacks%failures > region%failures) then
            region%pairs = 0
            region%stalls = most_stalls
            region%radius = max(min(region%radius, region%last_length)/10, 1.0e-12_wp)
         end if
         region%failures = s%setbacks%failures
         region%damping = 0
         region%attempts = 0
         region%detour = 0
         region%measuring = .false.
      end associate
      select type (h => s%hessian%h)
      type is (factored_quadratic_t)
         call set_gauss_newton(h, s%gauss_newton, s%failed)
      end select
      if (s%region%pairs > 0) call add_missed_curvature(s)
   end subroutine model_fit

   !> A variable's first value tells its size, unless it is too small to matter to the residuals.
   pure subroutine begin_region(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: noticed
      integer :: j, n
      n = s%model%n
      s%region = trust_region_t(radius=first_radius*sqrt(real(n, wp)), least_error=huge(1.0_wp))
      call reserve(s%region%least_extent, n, s%failed)
      call reserve(s%region%extent, n, s%failed)
      call reserve(s%region%steps, n, most_pairs, s%failed)
      call reserve(s%region%misses, n, most_pairs, s%failed)
      if (s%failed) return
      noticed = 0.01_wp*norm2(s%current%point%raw(of_objective)%value)
      do j = 1, n
         associate (extent => s%region%least_extent(j), x => s%current%point%x(j), slope => s%gauss_newton%length(j))
            extent = 1
            if (x /= 0 .and. slope > noticed) extent = noticed/slope
            extent = max(extent, abs(x), 1.0e-30_wp)
         end associate
      end do
   end subroutine begin_region

   subroutine add_missed_curvature(s)
      type(solver_t), intent(inout) :: s
      real(wp), allocatable :: changes(:, :)
      real(wp) :: observed, predicted, share
      integer :: k
      call reserve(changes, s%model%n, s%region%pairs, s%failed)
      if (s%failed) return
      do k = 1, s%region%pairs
         call s%hessian%h%multiply(s%region%steps(:, k), changes(:, k))
      end do
      do k = 1, s%region%pairs
         associate (step => s%region%steps(:, k), change => changes(:, k))
            change = change + s%region%misses(:, k)
            call s%hessian%h%multiply(step, s%product)
            observed = dot(step, change)
            predicted = dot(step, s%product)
            if (predicted <= 1.0e-200_wp) cycle
            if (observed < 0.2_wp*predicted) then  ! Powell's damping
               share = 0.8_wp*predicted/(predicted - observed)
               change = share*change + (1 - share)*s%product
            end if
            if (dot(step, change) > 0) call add_pair(s%hessian, step, change, s%events%reset, s%failed)
         end associate
      end do
      select type (h => s%hessian%h)
      type is (factored_quadratic_t)
         do k = 1, h%order
            s%gauss_newton%r(k, k:) = h%l(k:, k)
         end do
      end select
   end subroutine add_missed_curvature

   !> If the step misses the radius, sets another damping for the subproblem. The way to the linearised constraints
   !> lies outside the trust region, and is measured by one subproblem in which the damping outweighs all else.
   logical function needs_more_damping(s) result(again)
      type(solver_t), intent(inout) :: s
      real(wp) :: length, allowed
      again = s%step%status == qp_optimal
      if (.not. again) return
      associate (region => s%region)
         length = norm2(s%step%p(:s%model%n)/region%extent)
         allowed = hypot(region%radius, region%detour)
         if (region%measuring) then
            region%measuring = .false.
            region%detour = length + tiny(1.0_wp)
            region%damping = 0
         else if (length < 0.5_wp*allowed .and. region%damping > 0 .and. region%attempts < 2*most_attempts) then
            region%damping = region%damping*length/allowed
            region%attempts = region%attempts + 1
         else if (length <= 1.2_wp*allowed .or. region%attempts >= most_attempts) then
            again = .false.
         else if (region%detour == 0 .and. .not. s%current%measures%feasible) then
            region%measuring = .true.
            region%damping = 10*(norm2(s%qp%cost*region%extent)/region%radius + &
                                 norm2(s%gauss_newton%length*region%extent)**2) + 1.0e-100_wp
         else
            call raise_damping(s, length, allowed)
         end if
         region%last_length = length
         if (.not. again) return
         region%damping = min(region%damping, 1.0e170_wp)
         s%product(:) = sqrt(region%damping)/region%extent
      end associate
      s%step%p = 0
      select type (h => s%hessian%h)
      type is (factored_quadratic_t)
         call set_gauss_newton(h, s%gauss_newton, s%failed, s%product)
      end select
   end function needs_more_damping

   !> 1/length is concave in the damping, and damping*length rises with it. So proportion, Newton's step without the
   !> constraints (More, 1978) and the secant all fall short of the right damping, and the largest is the best.
   !> A change of the active set can make them overshoot, and then proportion leads back from above.
   pure subroutine raise_damping(s, length, allowed)
      type(solver_t), intent(inout) :: s
      real(wp), intent(in) :: length, allowed
      real(wp) :: rate
      associate (region => s%region)
         s%product(:) = s%step%p(:s%model%n)/length/region%extent**2
         select type (h => s%hessian%h)
         type is (factored_quadratic_t)
            call solve_lower(h%l, h%order, s%product)
         end select
         rate = max(region%damping, (1/norm2(s%product))**2)
         if (region%attempts > 0 .and. region%damping > region%last_damping) then
            rate = max(rate, (region%damping - region%last_damping)/max(1 - length/region%last_length, 0.01_wp))
         end if
         region%last_damping = region%damping
         region%damping = region%damping + rate*min(length/allowed - 1, 1.0e30_wp)
         region%attempts = region%attempts + 1
      end associate
   end subroutine raise_damping

   !> The error in optimality is the change sqrt(p'Hp) that the step would make in the residuals, relative to their norm
   !> (Bates and Watts, 1981) or, if they vanish, to their rounding error over the tolerance. Its square is the share of
   !> the objective that is left to gain, and that is enough once noise has stopped the progress.
   !> Since damping also shortens a step, the reduced gradient -Hp must be small too: beside |J_j| |r|, or by the
   !> usual test, whose result is in the measures on entry.
   pure subroutine measure_fit(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: change, norm, reference, steepest, loose
      associate (measures => s%current%measures, region => s%region, p => s%step%p(:s%model%n))
         loose = sqrt(measures%tolerance)
         call s%hessian%h%multiply(p, s%product)
         change = sqrt(abs(dot(p, s%product)))
         steepest = maxval(abs(s%product)/max(s%gauss_newton%length, 1.0e-70_wp))
         norm = max(norm2(s%current%point%raw(of_objective)%value), 1.0e-100_wp)
         reference = norm + s%settings%function_precision/measures%tolerance*region%terms
         region%stalls = region%stalls + 1
         if (change/reference < 0.7_wp*region%least_error) then
            region%least_error = change/reference
            if (region%failures == 0) region%stalls = 0
         end if
         if (region%stalls >= most_stalls) then
            measures%tolerance = loose
            reference = max(reference, norm + loose*region%terms)
         else if (uses_differences(s%evaluator) .and. .not. s%evaluator%differences%central) then
            measures%tolerance = max(measures%tolerance, 1.0e-6_wp)  ! central differences take over near this
         end if
         if (steepest > 10*loose*reference .and. measures%optimality > 100*loose**2) change = max(change, steepest)
         measures%optimality = change/reference
         measures%optimal = measures%optimality <= measures%tolerance
      end associate
   end subroutine measure_fit

   !> The search has ended at s%next, which becomes the current point.
   pure subroutine accept_fit_step(s)
      type(solver_t), intent(inout) :: s
      real(wp), allocatable :: rates(:)  ! J p
      integer :: j, rows
      rows = s%model%residuals
      call reserve(rates, rows, s%failed)
      if (s%failed) return
      do j = 1, s%model%n
         rates = rates + s%step%p(j)*s%current%point%raw(of_objective)%derivative((j - 1)*rows + 1:j*rows)
      end do
      if (.not. s%search%within_noise) call adjust_radius(s, rates)
      if (s%next%objective > (1 - slow_decrease)*s%current%point%objective .or. any(s%merit%pi /= 0)) then
         if (.not. s%search%within_noise .or. .not. uses_differences(s%evaluator)) call remember_step(s, rates)
      else
         s%region%pairs = 0
      end if
      if (any(s%merit%pi /= 0)) s%region%curved_steps = s%region%curved_steps + 1
      call copy_point(s%next, s%current%point)
      s%stage = stage_linearize
      if (is_fit(s)) return
      call forget_penalties(s%merit)
      s%hessian%updates = 1
   end subroutine accept_fit_step

   !> By the ratio of the merit function's decrease to that which the undamped model predicted.
   pure subroutine adjust_radius(s, rates)
      type(solver_t), intent(inout) :: s
      real(wp), intent(in) :: rates(:)
      real(wp) :: length, curvature, predicted, actual, linear, departure
      associate (region => s%region, step => s%step_length)
         length = norm2(s%step%p(:s%model%n)/region%extent)
         curvature = max(s%step%curvature - region%damping*length**2, 0.0_wp)
         predicted = -step*(s%merit%slope + step*curvature/2)
         actual = s%merit%value - s%search%best%phi
         if (actual < 0.25_wp*predicted) then
            region%radius = step*length/2
         else if (step < 1 .and. s%search%trials > 0) then
            region%radius = step*length
         else if (actual > merge(0.4_wp, 0.75_wp, s%model%nonlinear_rows > 0)*predicted) then
            linear = step*norm2(rates)
            departure = norm2(s%next%raw(of_objective)%value - s%current%point%raw(of_objective)%value - step*rates)
            length = merge(10, 2, departure < 0.01_wp*linear)*min(step, 1.0_wp)*length
            if (departure > 0.1_wp*linear) length = min(length, wide_radius*sqrt(real(s%model%n, wp)))
            region%stalls = 0
            region%radius = max(region%radius, length)
         end if
         region%radius = max(region%radius, 1.0e-12_wp)
      end associate
   end subroutine adjust_radius

   !> The curvature of the residuals and the constraints along the step: (J+ - J)' (r + J p) - (F'+ - F')' pi.
   !> The predicted residuals serve as multipliers: unlike the new ones, they hold no stray from a curved valley.
   pure subroutine remember_step(s, rates)
      type(solver_t), intent(inout) :: s
      real(wp), intent(in) :: rates(:)
      integer :: j, k, rows
      rows = s%model%residuals
      associate (region => s%region, from => s%current%point, to => s%next)
         if (region%pairs >= min(most_pairs, s%settings%hessian_frequency)) then
            region%pairs = max(region%pairs - 1, 0)
            do k = 1, region%pairs
               region%steps(:, k) = region%steps(:, k + 1)
               region%misses(:, k) = region%misses(:, k + 1)
            end do
         end if
         region%pairs = region%pairs + 1
         k = region%pairs
         region%steps(:, k) = to%x - from%x
         do j = 1, s%model%n
            region%misses(j, k) = sum((to%raw(of_objective)%derivative((j - 1)*rows + 1:j*rows) - &
                                       from%raw(of_objective)%derivative((j - 1)*rows + 1:j*rows))* &
                                      (from%raw(of_objective)%value + rates))
         end do
         call subtract_jacobian_change(from, to, s%model, s%merit%pi, region%misses(:, k))
      end associate
   end subroutine remember_step
end module pynag_fit
