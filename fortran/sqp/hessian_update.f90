!> The Hessian's start, and its update after a step s from the change y in the Lagrangian's gradient.
!> BFGS needs y's > 0, which a constrained problem does not promise; here are the ways in which y is mended.
module pynag_hessian_update
   use pynag_kinds, only: wp
   use pynag_dense, only: dot, largest
   use pynag_quadratic, only: factored_quadratic_t
   use pynag_point, only: point_t, copy_point, row_rates, subtract_jacobian_change
   use pynag_evaluator, only: want_both
   use pynag_quasi_newton, only: set_diagonal, keep_diagonal, rescale, add_pair
   use pynag_gauss_newton, only: factor_jacobian, set_gauss_newton
   use pynag_elastic, only: violations_rule
   use pynag_state, only: solver_t, evaluate_trial, stage_extra_point, stage_linearize
   use pynag_memory, only: reserve
   implicit none (type, external)
   private
   public :: reset_hessian, update_hessian, update_from_extra_point

   real(wp), parameter :: least_curvature = 0.2_wp  ! after a whole step, y's must be this share of s'Hs
   integer, parameter :: most_skips = 10
contains
   pure logical function uses_gauss_newton(s)
      type(solver_t), intent(in) :: s
      uses_gauss_newton = s%model%residuals > 0 .and. s%model%sense > 0 .and. s%settings%gauss_newton .and. &
                          .not. violations_rule(s%elastic, s%qp)
   end function uses_gauss_newton

   !> The Hessian of a fresh start at the current point: J'J for least squares, or else a diagonal matrix.
   !> A manual has the identity; otherwise the first step should be about as long as x, whatever the scale of f.
   subroutine reset_hessian(s)
      type(solver_t), intent(inout) :: s
      real(wp) :: slope
      s%skipped_updates = 0
      associate (point => s%current%point, order => s%hessian%h%order)
         s%hessian%diagonal = 1
         slope = largest(point%gradient(:))
         if (.not. s%model%by_manual .and. slope > 1.0e-30_wp) then
            s%hessian%diagonal = slope/max(1.0_wp, largest(point%x(:order)))
         end if
         call set_diagonal(s%hessian)
         if (.not. uses_gauss_newton(s)) return
         select type (h => s%hessian%h)
         type is (factored_quadratic_t)
            call factor_jacobian(s%gauss_newton, s%model, point, s%failed)
            call set_gauss_newton(h, s%gauss_newton, s%failed)
            s%hessian%updates = 1
         end select
      end associate
   end subroutine reset_hessian

   !> s%moved = to - from, and s%change = the change in the Lagrangian's gradient, at the subproblem's multipliers.
   pure subroutine form_pair(s, from, to)
      type(solver_t), intent(inout) :: s
      type(point_t), intent(in) :: from, to
      integer :: order, n
      order = s%hessian%h%order
      n = s%model%n
      s%moved(:) = to%x(:order) - from%x(:order)
      s%change(:) = to%gradient(:order) - from%gradient(:order)
      associate (pi => s%step%multipliers(n + 1:n + s%model%nonlinear_rows))
         call subtract_jacobian_change(from, to, s%model, pi, s%change)
      end associate
      call s%hessian%h%multiply(s%moved, s%product)
   end subroutine form_pair

   !> A short step shows that H was too flat, so it may fall less. The result is always below s'Hs.
   pure real(wp) function needed_curvature(s)
      type(solver_t), intent(in) :: s
      needed_curvature = dot(s%moved, s%product)*least_curvature/max(min(s%step_length, 1.0_wp), 0.25_wp)
   end function needed_curvature

   !> The search has ended at s%next, which becomes the current point.
   subroutine update_hessian(s)
      type(solver_t), intent(inout) :: s
      integer :: n
      n = s%model%n
      call form_pair(s, s%current%point, s%next)
      if (dot(s%moved, s%change) < needed_curvature(s) .and. s%model%nonlinear_rows > 0 .and. s%model%by_manual) then
         ! Measure again from the subproblem's first feasible point, along the linearised constraints,
         ! where the Lagrangian is convex near a minimiser.
         s%trial%x = s%current%point%x + min(s%step_length, 1.0_wp)*s%step%first_feasible
         s%trial%x = min(max(s%trial%x, s%model%lower(:n)), s%model%upper(:n))
         if (min(norm2(s%trial%x - s%current%point%x), norm2(s%trial%x - s%next%x)) > 0.01_wp*norm2(s%moved)) then
            call evaluate_trial(s, want_both, stage_extra_point)
            return
         end if
      end if
      call finish_update(s)
   end subroutine update_hessian

   subroutine update_from_extra_point(s)
      type(solver_t), intent(inout) :: s
      s%events%extra_evaluation = .true.
      if (s%evaluator%defined) then
         call form_pair(s, s%trial, s%next)
         if (dot(s%moved, s%change) < needed_curvature(s)) call form_pair(s, s%current%point, s%next)
      end if
      call finish_update(s)
   end subroutine update_from_extra_point

   subroutine finish_update(s)
      type(solver_t), intent(inout) :: s
      logical :: updated, returns
      call apply_pair(s, updated)
      call copy_point(s%next, s%current%point)
      s%stage = stage_linearize
      s%events%update_skipped = .not. updated
      s%skipped_updates = merge(0, s%skipped_updates + 1, updated)
      returns = uses_gauss_newton(s) .and. s%settings%gauss_newton_frequency > 0
      if (returns) returns = mod(s%iteration, s%settings%gauss_newton_frequency) == 0 .and. all(s%merit%pi == 0)
      if (returns .or. s%hessian%updates >= s%settings%hessian_frequency) then
         s%events%reset = .true.
         call reset_hessian(s)
      else if (s%skipped_updates >= most_skips) then
         s%events%reset_after_skips = .true.
         if (s%hessian%updates == 0) call reset_hessian(s)
         if (s%hessian%updates > 0) call keep_diagonal(s%hessian)
         s%skipped_updates = 0
      end if
   end subroutine finish_update

   subroutine apply_pair(s, updated)
      type(solver_t), intent(inout) :: s
      logical, intent(out) :: updated
      real(wp) :: observed, predicted, factor, share
      observed = dot(s%moved, s%change)
      predicted = dot(s%moved, s%product)
      updated = predicted > 1.0e-200_wp .and. largest(s%moved) > 0
      if (.not. updated) return
      if (s%hessian%updates == 0) then
         ! A diagonal H takes its scale from the first pair.
         factor = sqrt(dot(s%change, s%change)/dot(s%product, s%product))
         if (observed > 0) factor = max(observed/predicted, 0.01_wp*factor)
         factor = min(max(factor, 1.0e-4_wp), 1.0e8_wp)
         call scale_hessian(s, factor, predicted)
      else if (observed > 0 .and. observed < 0.7_wp*predicted .and. may_shrink(s)) then
         call scale_hessian(s, max(observed/predicted, 0.3_wp), predicted)
      end if
      if (observed < needed_curvature(s) .and. s%model%nonlinear_rows > 0 .and. s%model%by_manual) then
         call borrow_curvature(s, observed)
      end if
      if (observed < merge(0.99_wp*needed_curvature(s), 1.0e-8_wp*predicted, s%model%nonlinear_rows > 0)) then
         ! Powell's damping: move y towards H s.
         s%events%damped = .true.
         share = (predicted - needed_curvature(s))/(predicted - observed)
         updated = share > 1.0e-8_wp
         s%change = share*s%change + (1 - share)*s%product
      end if
      if (updated) call add_pair(s%hessian, s%moved, s%change, s%events%reset, s%failed)
   end subroutine apply_pair

   !> BFGS is slow to lower curvature that it overrates, so a whole step that shows some shrinks all of H.
   !> An accurate search needs no such help, and keeps what the earlier pairs said.
   pure logical function may_shrink(s)
      type(solver_t), intent(in) :: s
      may_shrink = s%step_length >= 1 .and. s%settings%linesearch_tolerance >= 0.5_wp .and. .not. uses_gauss_newton(s)
   end function may_shrink

   pure subroutine scale_hessian(s, factor, predicted)
      type(solver_t), intent(inout) :: s
      real(wp), intent(in) :: factor
      real(wp), intent(inout) :: predicted
      call rescale(s%hessian, factor)
      s%events%self_scaled = .true.
      s%product = factor*s%product
      predicted = factor*predicted
   end subroutine scale_hessian

   !> Adds to y the change in the gradient of sum omega_i w_i^2 / 2, w being the rows' departure from linearity,
   !> with the least omega >= 0 that gives the needed curvature.
   pure subroutine borrow_curvature(s, observed)
      type(solver_t), intent(inout) :: s
      real(wp), intent(inout) :: observed
      real(wp), parameter :: largest_omega = 1.0e5_wp
      real(wp), allocatable :: d(:), before(:), gain(:)
      real(wp) :: total
      integer :: rows
      rows = s%model%nonlinear_rows
      call reserve(d, s%model%n, s%failed)
      call reserve(before, s%model%m, s%failed)
      call reserve(gain, s%model%m, s%failed)
      if (s%failed) return
      d = s%next%x - s%current%point%x
      call row_rates(s%current%point, s%model, d, before)
      call row_rates(s%next, s%model, d, gain)
      associate (departure => before(:rows), omega => gain(:rows))
         omega = omega - departure
         departure = s%next%rows(:rows) - s%current%point%rows(:rows) - departure
         omega = max(omega*departure, 0.0_wp)
         total = norm2(omega)
         if (needed_curvature(s) - observed >= largest_omega*total) return
         omega = -(needed_curvature(s) - observed)/total*(omega/total)*departure
         call subtract_jacobian_change(s%current%point, s%next, s%model, omega, s%change)
      end associate
      observed = dot(s%moved, s%change)
      s%events%penalty_curvature = .true.
   end subroutine borrow_curvature
end module pynag_hessian_update
