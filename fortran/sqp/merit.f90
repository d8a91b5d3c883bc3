!> The augmented Lagrangian merit function of Gill, Murray and Saunders (2005), on the nonlinear rows c:
!>    M(x, s, pi) = f(x) - pi'(c(x) - s) + sum of rho_i (c_i(x) - s_i)^2 / 2 + the elastic cost of s.
!> A search moves x, the slacks s and the multipliers pi together towards the subproblem's solution.
module pynag_merit
   use pynag_kinds, only: wp, unit_roundoff
   use pynag_memory, only: reserve
   use pynag_dense, only: dot
   use pynag_subproblem, only: subproblem_t, step_t
   use pynag_formulation, only: model_t, violation
   use pynag_point, only: point_t, row_rates
   implicit none (type, external)
   private
   public :: merit_t, reserve_merit, aim_merit, evaluate_merit, advance_multipliers, forget_penalties, rescale_merit
   public :: note_step

   type :: merit_t
      real(wp), allocatable :: pi(:), penalty(:)
      logical :: has_multipliers = .false.
      real(wp) :: value = 0, slope = 0  !< at the start of the search
      real(wp) :: magnitude = 0  !< of the terms of that value, which sets its rounding error
      real(wp), allocatable, private :: slack(:), slack_step(:), pi_step(:), rates(:)
      real(wp), private :: elastic_cost = 0, elastic_step = 0
      real(wp), private :: damping = 1  ! a penalty may fall only while it is well above this
      real(wp), private :: last_norm = 0
      integer, private :: trend = 0
      integer, private :: cut_steps = 0  ! less those that were not
   end type merit_t
contains
   pure subroutine reserve_merit(merit, model, failed)
      type(merit_t), intent(out) :: merit
      type(model_t), intent(in) :: model
      logical, intent(inout) :: failed
      call reserve(merit%pi, model%nonlinear_rows, failed)
      call reserve(merit%penalty, model%nonlinear_rows, failed)
      call reserve(merit%slack, model%nonlinear_rows, failed)
      call reserve(merit%slack_step, model%nonlinear_rows, failed)
      call reserve(merit%pi_step, model%nonlinear_rows, failed)
      call reserve(merit%rates, model%m, failed)
   end subroutine reserve_merit

   pure subroutine forget_penalties(merit)
      type(merit_t), intent(inout) :: merit
      merit%penalty = 0
      merit%has_multipliers = .false.
      merit%damping = 1
      merit%trend = 0
   end subroutine forget_penalties

   !> After a search that took that step. Penalties that may no longer fall can cut every step along a curved row, so
   !> a long run of such steps lets them fall again.
   pure subroutine note_step(merit, length)
      type(merit_t), intent(inout) :: merit
      real(wp), intent(in) :: length
      integer, parameter :: most_cut_steps = 20
      merit%cut_steps = max(merit%cut_steps + merge(1, -1, length <= 0.5_wp), 0)
      if (merit%cut_steps < most_cut_steps) return
      merit%cut_steps = 0
      merit%damping = 1
   end subroutine note_step

   !> For a problem whose objective has been multiplied by that factor.
   pure subroutine rescale_merit(merit, factor)
      type(merit_t), intent(inout) :: merit
      real(wp), intent(in) :: factor
      merit%pi = factor*merit%pi
      merit%penalty = factor*merit%penalty
   end subroutine rescale_merit

   !> Prepares a search along the step, with penalties that make the slope at most -p'Hp/2.
   !> The penalties are balanced on the rows divided by row_size, and the objective by objective_size.
   pure subroutine aim_merit(merit, model, point, qp, step, row_size, objective_size)
      type(merit_t), intent(inout) :: merit
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(in) :: step
      real(wp), intent(in) :: row_size(:), objective_size
      real(wp) :: aim, residual
      integer :: i, n, rows
      n = model%n
      rows = model%nonlinear_rows
      if (.not. merit%has_multipliers) merit%pi = step%multipliers(n + 1:n + rows)
      merit%has_multipliers = .true.
      if (qp%elastic) merit%pi = min(max(merit%pi, -qp%elastic_weight(:rows)), qp%elastic_weight(:rows))
      merit%pi_step = step%multipliers(n + 1:n + rows) - merit%pi
      merit%elastic_cost = 0
      merit%elastic_step = 0
      merit%slope = dot(point%gradient, step%p(:n))
      merit%magnitude = abs(point%objective)
      do i = 1, rows
         merit%slack(i) = best_slack(merit, model, qp, i, point%rows(i))
         aim = point%rows(i) + step%p(n + i)
         residual = point%rows(i) - merit%slack(i)
         merit%slack_step(i) = step%p(n + i) + residual
         if (qp%elastic) then
            merit%elastic_cost = merit%elastic_cost + qp%elastic_weight(i)*violation(model, i, merit%slack(i))
            merit%elastic_step = merit%elastic_step + qp%elastic_weight(i)* &
                                 (max(qp%lower(n + i) - step%p(n + i), step%p(n + i) - qp%upper(n + i), 0.0_wp) - &
                                  violation(model, i, merit%slack(i)))
         end if
         merit%slope = merit%slope + (merit%pi(i) - merit%pi_step(i))*residual
         merit%magnitude = merit%magnitude + abs(step%multipliers(n + i))*(abs(aim) + row_size(i))
      end do
      merit%slope = merit%slope + merit%elastic_step
      if (rows > 0) call update_penalties(merit, point, step%curvature, row_size, objective_size)
      call evaluate_merit(merit, model, point, step, 0.0_wp, merit%value)
   end subroutine aim_merit

   !> The slack that minimises the merit function, for the value c of its row.
   pure real(wp) function best_slack(merit, model, qp, i, c) result(s)
      type(merit_t), intent(in) :: merit
      type(model_t), intent(in) :: model
      type(subproblem_t), intent(in) :: qp
      integer, intent(in) :: i
      real(wp), intent(in) :: c
      associate (pi => merit%pi(i), rho => merit%penalty(i), lower => model%lower(model%n + i), &
                 upper => model%upper(model%n + i), weight => qp%elastic_weight(i))
         s = c
         if (rho > 1.0e-20_wp*abs(pi)/(1 + abs(c))) s = c - pi/rho
         if (.not. qp%elastic) then
            s = min(max(s, lower), upper)
         else if (rho > 1.0e-20_wp*weight/(1 + abs(c))) then
            if (s < lower) s = min(s + weight/rho, lower)
            if (s > upper) s = max(s - weight/rho, upper)
         else if (abs(pi) < 0.999_wp*weight) then
            s = min(max(s, lower), upper)
         end if
      end associate
   end function best_slack

   !> The least penalties, in the 2-norm, that give the required slope; larger ones from before decay towards them.
   !> The damping doubles whenever their norm turns round, so that bounded penalties fall only finitely often.
   pure subroutine update_penalties(merit, point, curvature, row_size, objective_size)
      type(merit_t), intent(inout) :: merit
      type(point_t), intent(in) :: point
      real(wp), intent(in) :: curvature, row_size(:), objective_size
      real(wp) :: excess, widest, total, least, held, floor, norm
      integer :: i, trend
      associate (squares => merit%rates(:size(merit%pi)))
         squares = (point%rows(:size(squares)) - merit%slack)/row_size
         widest = maxval(abs(squares))
         excess = merit%slope + curvature/2
         total = 1
         if (widest > unit_roundoff**2 .and. excess > 0) then
            squares = (squares/widest)**2
            total = sum(squares**2)*widest**2
         else
            squares = 0
         end if
         floor = merit%damping*objective_size
         norm = 0
         do i = 1, size(squares)
            least = min(excess*squares(i)/total, 1.0e40_wp*objective_size)
            held = merit%penalty(i)*row_size(i)**2
            if (held >= 4*(least + floor)) held = sqrt(held*(least + floor))
            held = max(held, least)
            norm = norm + held**2
            merit%penalty(i) = held/row_size(i)**2
            merit%slope = merit%slope - merit%penalty(i)*(point%rows(i) - merit%slack(i))**2
         end do
      end associate
      trend = merit%trend
      if (norm > 1.01_wp*merit%last_norm) trend = 1
      if (norm < 0.99_wp*merit%last_norm) trend = -1
      if (trend*merit%trend < 0) merit%damping = min(2*merit%damping, 1.0e20_wp)
      merit%trend = trend
      merit%last_norm = norm
   end subroutine update_penalties

   !> M at the point that lies so far along the step, and its slope there if asked.
   pure subroutine evaluate_merit(merit, model, point, step, length, value, slope)
      type(merit_t), intent(inout) :: merit
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      type(step_t), intent(in) :: step
      real(wp), intent(in) :: length
      real(wp), intent(out) :: value
      real(wp), intent(out), optional :: slope
      real(wp) :: residual, pi
      integer :: i
      value = point%objective + merit%elastic_cost + length*merit%elastic_step
      if (present(slope)) then
         slope = dot(point%gradient, step%p(:model%n)) + merit%elastic_step
         if (model%nonlinear_rows > 0) call row_rates(point, model, step%p(:model%n), merit%rates)
      end if
      do i = 1, model%nonlinear_rows
         residual = point%rows(i) - (merit%slack(i) + length*merit%slack_step(i))
         pi = merit%pi(i) + length*merit%pi_step(i)
         value = value + residual*(merit%penalty(i)*residual/2 - pi)
         if (present(slope)) then
            slope = slope + (merit%penalty(i)*residual - pi)*(merit%rates(i) - merit%slack_step(i)) - &
                    merit%pi_step(i)*residual
         end if
      end do
   end subroutine evaluate_merit

   pure subroutine advance_multipliers(merit, length)
      type(merit_t), intent(inout) :: merit
      real(wp), intent(in) :: length
      merit%pi = merit%pi + min(length, 1.0_wp)*merit%pi_step
   end subroutine advance_multipliers
end module pynag_merit
