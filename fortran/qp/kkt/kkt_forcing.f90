!> When an interior iterate will do for a solution. Far from the end of a solve the next linearisation undoes the last
!> digits of a step, so they are not worth finding. As in an inexact Newton method, the share of error that is allowed
!> falls as the steps' effects do (Eisenstat and Walker, SIAM J. Sci. Comput. 17, 1996).
module pynag_kkt_forcing
   use pynag_kinds, only: wp
   use pynag_dense, only: dot
   use pynag_kkt_problem, only: kkt_problem_t, evaluate
   implicit none (type, external)
   private
   public :: effect_of, allowed_error, is_admissible
contains
   pure real(wp) function violation(p, item, activity)
      type(kkt_problem_t), intent(in) :: p
      integer, intent(in) :: item
      real(wp), intent(in) :: activity
      violation = max(p%lower(item) - activity, activity - p%upper(item), 0.0_wp)
   end function violation

   !> What the step u does, in the units of the objective: to that, and to the violations at their multipliers' prices.
   pure real(wp) function effect_of(p, u, activity) result(effect)
      type(kkt_problem_t), intent(in) :: p
      real(wp), contiguous, intent(in) :: u(:), activity(:)
      real(wp) :: restoring
      integer :: j
      restoring = 0
      do j = p%n + 1, p%items
         restoring = restoring + abs(u(j))*(violation(p, j, 0.0_wp) - violation(p, j, activity(j)))
      end do
      effect = restoring - dot(p%cost, u(:p%n))
      effect = max(effect, restoring/2)
   end function effect_of

   pure real(wp) function allowed_error(share, effect, last_effect)
      real(wp), intent(in) :: share, effect, last_effect
      allowed_error = share*effect
      if (0 < effect .and. effect < last_effect) allowed_error = allowed_error*sqrt(effect/last_effect)
   end function allowed_error

   !> Moves u within the variables' bounds, and says whether the linear rows then hold. They hold at the origin, so a
   !> slightly shorter step keeps them, where clipping may not.
   logical function is_admissible(p, nonlinear_rows, u, activity, multiplier)
      type(kkt_problem_t), intent(in) :: p
      integer, intent(in) :: nonlinear_rows
      real(wp), contiguous, intent(inout) :: u(:), activity(:), multiplier(:)
      real(wp), parameter :: least_share = 0.99_wp
      real(wp) :: share, room
      integer :: j
      is_admissible = .true.
      share = 1
      do j = 1, merge(p%n, 0, p%n + nonlinear_rows < p%items)
         room = merge(p%upper(j), -p%lower(j), u(j) > 0)
         if (room < share*abs(u(j)) .and. room > least_share*abs(u(j))) share = room/abs(u(j))
      end do
      u(:p%n) = min(max(share*u(:p%n), p%lower(:p%n)), p%upper(:p%n))
      if (p%n + nonlinear_rows == p%items) return
      call evaluate(p, u, activity, multiplier)
      do j = p%n + nonlinear_rows + 1, p%items
         is_admissible = is_admissible .and. violation(p, j, activity(j)) <= p%feasibility(j)
      end do
   end function is_admissible
end module pynag_kkt_forcing
