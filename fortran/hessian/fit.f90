!> The Hessian of a least-squares problem. At every point it is
!>    B + damping D^2,  where B is J'J after BFGS updates for the curvature that it misses along the latest steps.
!> The damping keeps |D p| within a trust region (Levenberg and Marquardt), and D measures relative change, so the
!> units of the variables do not matter. The line search still has the last word on each step.
!> B is a dense factor or, for a large sparse J, a sparse matrix with terms of low rank.
!> Where the constraints' curvature outweighs the residuals', this model is plain BFGS.
module pynag_fit
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_dense, only: dot
   use pynag_triangular, only: solve_lower
   use pynag_subproblem, only: qp_optimal, qp_truncated, qp_unbounded, qp_ill_conditioned
   use pynag_quadratic, only: quadratic_t, factored_quadratic_t, sparse_quadratic_t
   use pynag_settings, only: hessian_limited_memory
   use pynag_formulation, only: has_sparse_residuals
   use pynag_point, only: point_t, of_objective, add_column, entry_range, entry_row, subtract_jacobian_change
   use pynag_evaluator, only: evaluator_t
   use pynag_context, only: context_t, fit_gauge_t
   use pynag_hessian_model, only: reset_first
   use pynag_quasi_newton, only: add_pair, append_terms
   use pynag_gauss_newton, only: factor_jacobian, set_gauss_newton
   use pynag_normal_matrix, only: normal_matrix_t, form_normal_matrix, is_flat_along, stiffen
   use pynag_bfgs, only: bfgs_t, uses_gauss_newton, least_curvature, vanishing_curvature
   implicit none (type, external)
   private
   public :: fit_t

   real(wp), parameter :: first_radius = 0.1_wp  ! for each variable, in the mean
   real(wp), parameter :: wide_radius = 0.3_wp  ! likewise; only residuals that are nearly linear earn a wider one
   real(wp), parameter :: least_radius = 1.0e-12_wp
   real(wp), parameter :: too_short = 0.5_wp, too_long = 1.2_wp  ! a step between these shares of the radius will do
   real(wp), parameter :: slow_decrease = 0.01_wp  ! of the objective: the residuals are not going to vanish
   real(wp), parameter :: no_gain = 1.0e-7_wp  ! likewise: the errors of J could account for it
   real(wp), parameter :: least_gain = 0.7_wp  ! an error in optimality that falls to no less has stalled
   integer, parameter :: most_pairs = 8, most_attempts = 12, most_stalls = 4
   !> So many steps along nonlinear constraints mean that their curvature rules, which plain BFGS learns better.
   integer, parameter :: most_curved_steps = 30

   !> A step's length is |p / extent|.
   type :: region_t
      real(wp) :: radius = 0  !< 0 before the first iteration
      real(wp), allocatable :: least_extent(:), extent(:)
      real(wp) :: damping = 0  !< H has damping / extent^2 added to its diagonal
      real(wp) :: last_damping = 0, last_length = 0  !< of the subproblem before, at the same point
      integer :: attempts = 0  !< dampings tried at this point
      real(wp) :: detour = 0  !< the length of the shortest step to the linearised constraints, once it is measured
      logical :: measuring = .false.  !< the subproblem does that
      integer :: curved_steps = 0  !< taken with a nonlinear constraint active
      integer :: pairs = 0
      real(wp), allocatable :: steps(:, :), misses(:, :)  !< oldest first: s, and the part of y that J'J s is not
      real(wp) :: least_error = huge(1.0_wp)  !< in optimality, at the last gain
      integer :: stalls = 0  !< subproblems since then
      integer :: failures = 0  !< of the search, that have been answered
   end type region_t

   type, extends(bfgs_t) :: fit_t
      private
      type(region_t) :: region
      type(fit_gauge_t) :: reading
      logical :: waits = .false.  ! for the first reset to J'J, with BFGS on the caller's H until then
      type(normal_matrix_t) :: normal
      logical :: sparse = .false.  ! H is that
   contains
      procedure :: matrix, prepare, review, gauge, update, reset
   end type fit_t
contains
   pure logical function is_active(self, c)
      type(fit_t), intent(in) :: self
      type(context_t), intent(in) :: c
      is_active = uses_gauss_newton(c) .and. .not. self%waits .and. &
                  (self%region%curved_steps <= most_curved_steps .or. is_large(c))
   end function is_active

   pure logical function is_large(c)
      type(context_t), intent(in) :: c
      is_large = has_sparse_residuals(c%model) .and. c%settings%hessian == hessian_limited_memory
   end function is_large

   function matrix(self) result(h)
      class(fit_t), target, intent(in) :: self
      class(quadratic_t), pointer :: h
      h => self%q%h
      if (self%sparse) h => self%normal%h
   end function matrix

   pure type(fit_gauge_t) function gauge(self, c)
      class(fit_t), intent(in) :: self
      type(context_t), intent(in) :: c
      gauge = self%reading
      gauge%active = is_active(self, c)
      gauge%damped = self%region%damping > 0
   end function gauge

   subroutine reset(self, c, how)
      class(fit_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      integer, intent(in) :: how
      if (how == reset_first) self%region%radius = 0
      self%waits = self%given .and. c%settings%starts_from_given_hessian
      self%informed = .true.
      if (how /= reset_first .or. .not. is_active(self, c)) call self%bfgs_t%reset(c, how)
   end subroutine reset

   !> The undamped Hessian.
   subroutine prepare(self, c, evaluator)
      class(fit_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      type(evaluator_t), intent(inout) :: evaluator
      real(wp), allocatable :: terms(:)
      integer :: j, rows
      if (c%iteration >= c%settings%gauss_newton_frequency) self%waits = .false.
      self%sparse = is_active(self, c) .and. is_large(c)
      if (.not. is_active(self, c)) return
      rows = c%model%residuals
      if (self%sparse) then
         call form_normal_matrix(self%normal, c%model%residual_pattern, c%point%raw(of_objective)%derivative, &
                                 2*self%region%pairs, self%gauss_newton%length, self%failed)
      else
         call factor_jacobian(self%gauss_newton, c%model, c%point, self%failed)
      end if
      if (self%region%radius == 0 .and. .not. self%failed) call begin_region(self, c)
      call reserve(terms, rows, self%failed)
      if (self%failed) return
      associate (region => self%region, x => c%point%x, f => c%point%raw(of_objective))
         region%extent(:) = max(region%least_extent, c%scaling%offset)
         do j = 1, c%model%n
            call add_column(c%model, f%derivative, j, max(abs(x(j)), 1.0e-4_wp*region%extent(j)), .true., terms)
         end do
         self%reading%terms = norm2(terms)
         self%reading%magnitude = sum(abs(f%value)*terms)
         if (c%failures > region%failures) then
            region%pairs = 0
            region%stalls = most_stalls
            region%radius = max(min(region%radius, region%last_length)/10, least_radius)
         end if
         region%failures = c%failures
         region%damping = 0
         region%attempts = 0
         region%detour = 0
         region%measuring = .false.
      end associate
      select type (h => self%q%h)
      type is (factored_quadratic_t)
         call set_gauss_newton(h, self%gauss_newton, self%failed)
      end select
      if (self%region%pairs > 0) call add_missed_curvature(self)
   end subroutine prepare

   !> A variable's first value tells its size, unless the caller does, or it is too small to matter to the residuals.
   pure subroutine begin_region(self, c)
      type(fit_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      real(wp) :: noticed
      integer :: j, n
      n = c%model%n
      self%region = region_t(radius=first_radius*sqrt(real(n, wp)))
      call reserve(self%region%least_extent, n, self%failed)
      call reserve(self%region%extent, n, self%failed)
      call reserve(self%region%steps, n, most_pairs, self%failed)
      call reserve(self%region%misses, n, most_pairs, self%failed)
      if (self%failed) return
      noticed = 0.01_wp*norm2(c%point%raw(of_objective)%value)
      do j = 1, n
         associate (extent => self%region%least_extent(j), x => c%scaling%offset(j), &
                    slope => self%gauss_newton%length(j))
            extent = 1
            if (x /= 0 .and. slope > noticed .and. .not. c%model%stated_units) extent = noticed/slope
            extent = max(extent, x, 1.0e-30_wp)
         end associate
      end do
   end subroutine begin_region

   pure subroutine multiply(self, x, y)
      type(fit_t), intent(in) :: self
      real(wp), contiguous, intent(in) :: x(:)
      real(wp), contiguous, intent(inout) :: y(:)
      if (self%sparse) call self%normal%h%multiply(x, y)
      if (.not. self%sparse) call self%q%h%multiply(x, y)
   end subroutine multiply

   subroutine add_missed_curvature(self)
      type(fit_t), intent(inout) :: self
      real(wp), allocatable :: changes(:, :)
      real(wp) :: share
      integer :: k
      call reserve(changes, self%q%h%order, self%region%pairs, self%failed)
      if (self%failed) return
      do k = 1, self%region%pairs
         call multiply(self, self%region%steps(:, k), changes(:, k))
      end do
      do k = 1, self%region%pairs
         self%moved(:) = self%region%steps(:, k)
         self%change(:) = changes(:, k) + self%region%misses(:, k)
         call multiply(self, self%moved, self%product)
         self%observed = dot(self%moved, self%change)
         self%predicted = dot(self%moved, self%product)
         if (self%predicted <= vanishing_curvature) cycle
         if (self%observed < least_curvature*self%predicted) call self%damp((1 - least_curvature)*self%predicted, share)
         if (dot(self%moved, self%change) <= 0) cycle
         if (self%sparse) call append_terms(self%normal%h, self%moved, self%change, self%product)
         if (.not. self%sparse) call add_pair(self%q, self%moved, self%change, self%failed)
      end do
      select type (h => self%q%h)
      type is (factored_quadratic_t)
         do k = 1, h%order
            self%gauss_newton%r(k, k:) = h%l(k:, k)
         end do
      end select
   end subroutine add_missed_curvature

   subroutine review(self, c, again, curvature)
      class(fit_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      logical, intent(out) :: again
      real(wp), intent(out) :: curvature
      again = .false.
      curvature = c%step%curvature
      if (.not. is_active(self, c)) return
      if (self%sparse) then
         if (wanders(self, c)) call stiffen(self%normal, self%gauss_newton%length, again)
      end if
      if (c%step%status == qp_optimal .and. .not. again) call adjust_damping(self, c, again)
      if (.not. again .and. any(c%step%status == [qp_optimal, qp_truncated])) call read_gauge(self, c)
   end subroutine review

   !> Rounding errors in the gradient push the step along the null space of a singular J, which gains next to nothing.
   pure logical function wanders(self, c)
      type(fit_t), intent(in) :: self
      type(context_t), intent(in) :: c
      wanders = any(c%step%status == [qp_unbounded, qp_ill_conditioned])
      if (c%step%status /= qp_optimal .or. c%step%curvature > no_gain*c%point%objective) return
      wanders = is_flat_along(self%normal, self%gauss_newton%length, c%step%p(:c%model%n), c%step%curvature)
   end function wanders

   !> If the step misses the radius, sets another damping for the subproblem. The way to the linearised constraints
   !> lies outside the trust region, and is measured by one subproblem in which the damping outweighs all else.
   subroutine adjust_damping(self, c, again)
      type(fit_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      logical, intent(out) :: again
      real(wp) :: length, allowed
      again = .true.
      associate (region => self%region)
         length = norm2(c%step%p(:c%model%n)/region%extent)
         allowed = hypot(region%radius, region%detour)
         if (region%measuring) then
            region%measuring = .false.
            region%detour = length + tiny(1.0_wp)
            region%damping = 0
         else if (length < too_short*allowed .and. region%damping > 0 .and. region%attempts < 2*most_attempts) then
            region%damping = region%damping*length/allowed
            region%attempts = region%attempts + 1
         else if (length <= too_long*allowed .or. region%attempts >= most_attempts) then
            again = .false.
         else if (region%detour == 0 .and. .not. c%measures%feasible) then
            region%measuring = .true.
            region%damping = 10*(norm2(c%qp%cost*region%extent)/region%radius + &
                                 norm2(self%gauss_newton%length*region%extent)**2) + 1.0e-100_wp
         else
            call raise_damping(self, c%step%p(:c%model%n), length, allowed)
         end if
         region%last_length = length
         if (.not. again) return
         region%damping = min(region%damping, 1.0e170_wp)
         self%product(:) = sqrt(region%damping)/region%extent
         if (self%sparse) self%normal%h%diagonal(:) = self%normal%undamped + self%product**2
      end associate
      select type (h => self%q%h)
      type is (factored_quadratic_t)
         call set_gauss_newton(h, self%gauss_newton, self%failed, self%product)
      end select
   end subroutine adjust_damping

   !> 1/length is concave in the damping, and damping*length rises with it. So proportion, Newton's step without the
   !> constraints (More, 1978) and the secant all fall short of the right damping, and the largest is the best.
   !> A change of the active set can make them overshoot, and then proportion leads back from above. So can the mean
   !> curvature along the step, which stands in for Newton's first step where we have no factor of H.
   pure subroutine raise_damping(self, p, length, allowed)
      type(fit_t), intent(inout) :: self
      real(wp), contiguous, intent(in) :: p(:)
      real(wp), intent(in) :: length, allowed
      real(wp) :: rate
      associate (region => self%region)
         rate = region%damping
         select type (h => self%q%h)
         type is (factored_quadratic_t)
            self%product(:) = p/length/region%extent**2
            call solve_lower(h%l, h%order, self%product)
            rate = max(rate, (1/norm2(self%product))**2)
         type is (sparse_quadratic_t)
            call self%normal%h%multiply(p, self%product)
            if (rate == 0) rate = max(dot(p, self%product), 1.0e-200_wp)/length**2
         end select
         if (region%attempts > 0 .and. region%damping > region%last_damping) then
            rate = max(rate, (region%damping - region%last_damping)/max(1 - length/region%last_length, 0.01_wp))
         end if
         region%last_damping = region%damping
         region%damping = region%damping + rate*min(length/allowed - 1, 1.0e30_wp)
         region%attempts = region%attempts + 1
      end associate
   end subroutine raise_damping

   pure subroutine read_gauge(self, c)
      type(fit_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      associate (g => self%reading, region => self%region, p => c%step%p(:c%model%n))
         call multiply(self, p, self%product)
         g%change = sqrt(abs(dot(p, self%product)))
         g%steepest = maxval(abs(self%product)/max(self%gauss_newton%length, 1.0e-70_wp))
         g%norm = max(norm2(c%point%raw(of_objective)%value), 1.0e-100_wp)
         g%reference = g%norm + (c%settings%function_precision*g%terms + c%scaling%residual_noise)/ &
                       c%settings%major_optimality_tolerance
         region%stalls = region%stalls + 1
         if (g%change/g%reference < least_gain*region%least_error) then
            region%least_error = g%change/g%reference
            if (region%failures == 0) region%stalls = 0
         end if
         g%stalled = region%stalls >= most_stalls
         ! What a sparse H cannot resolve makes the steps short, but still they gain.
         if (self%sparse .and. c%failures == 0 .and. c%move%decrease > no_gain*c%point%objective) g%stalled = .false.
      end associate
   end subroutine read_gauge

   subroutine update(self, c, next, evaluator)
      class(fit_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      type(point_t), intent(in) :: next
      type(evaluator_t), intent(inout) :: evaluator
      real(wp), allocatable :: rates(:)  ! J p
      integer :: j, rows
      if (.not. is_active(self, c)) then
         call self%bfgs_t%update(c, next, evaluator)
         return
      end if
      rows = c%model%residuals
      call reserve(rates, rows, self%failed)
      if (self%failed) return
      do j = 1, c%model%n
         call add_column(c%model, c%point%raw(of_objective)%derivative, j, c%step%p(j), .false., rates)
      end do
      if (.not. c%move%within_noise) call adjust_radius(self%region, c, next, rates)
      if ((next%objective > (1 - slow_decrease)*c%point%objective .and. c%settings%gauss_newton_frequency /= 1) .or. &
          any(c%pi /= 0)) then
         if (.not. (c%move%within_noise .and. c%differenced)) call remember_step(self%region, c, next, rates)
      else
         self%region%pairs = 0
      end if
      if (any(c%pi /= 0)) self%region%curved_steps = self%region%curved_steps + 1
      if (.not. is_active(self, c)) self%q%updates = 1  ! BFGS goes on from this H, which needs no scale
   end subroutine update

   !> By the ratio of the merit function's decrease to that which the undamped model predicted.
   pure subroutine adjust_radius(region, c, next, rates)
      type(region_t), intent(inout) :: region
      type(context_t), intent(in) :: c
      type(point_t), intent(in) :: next
      real(wp), intent(in) :: rates(:)
      real(wp) :: length, curvature, predicted, linear, departure
      associate (step => c%move%length, actual => c%move%decrease)
         length = norm2(c%step%p(:c%model%n)/region%extent)
         curvature = max(c%step%curvature - region%damping*length**2, 0.0_wp)
         predicted = -step*(c%move%slope + step*curvature/2)
         if (actual < 0.25_wp*predicted) then
            region%radius = step*length/2
         else if (step < 1 .and. c%move%trials > 0) then
            region%radius = step*length
         else if (actual > merge(0.4_wp, 0.75_wp, c%model%nonlinear_rows > 0)*predicted) then
            linear = step*norm2(rates)
            departure = norm2(next%raw(of_objective)%value - c%point%raw(of_objective)%value - step*rates)
            length = merge(10, 2, departure < 0.01_wp*linear)*min(step, 1.0_wp)*length
            if (departure > 0.1_wp*linear) length = min(length, wide_radius*sqrt(real(c%model%n, wp)))
            region%stalls = 0
            region%radius = max(region%radius, length)
         end if
         region%radius = max(region%radius, least_radius)
      end associate
   end subroutine adjust_radius

   !> The curvature of the residuals and the constraints along the step: (J+ - J)' (r + J p) - (F'+ - F')' pi.
   !> The predicted residuals serve as multipliers: unlike the new ones, they hold no stray from a curved valley.
   pure subroutine remember_step(region, c, next, rates)
      type(region_t), intent(inout) :: region
      type(context_t), intent(in) :: c
      type(point_t), intent(in) :: next
      real(wp), intent(in) :: rates(:)
      integer :: i, j, k, e, first, last
      if (region%pairs >= min(most_pairs, c%settings%hessian_frequency)) then
         region%pairs = max(region%pairs - 1, 0)
         do k = 1, region%pairs
            region%steps(:, k) = region%steps(:, k + 1)
            region%misses(:, k) = region%misses(:, k + 1)
         end do
      end if
      region%pairs = region%pairs + 1
      k = region%pairs
      region%steps(:, k) = next%x - c%point%x
      associate (before => c%point%raw(of_objective), after => next%raw(of_objective))
         do j = 1, c%model%n
            call entry_range(c%model, of_objective, j, first, last)
            region%misses(j, k) = 0
            do e = first, last
               i = entry_row(c%model, of_objective, e)
               region%misses(j, k) = region%misses(j, k) + &
                                     (after%derivative(e) - before%derivative(e))*(before%value(i) + rates(i))
            end do
         end do
      end associate
      call subtract_jacobian_change(c%point, next, c%model, c%pi, region%misses(:, k))
   end subroutine remember_step
end module pynag_fit
