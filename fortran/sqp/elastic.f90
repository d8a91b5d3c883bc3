!> Elastic mode: the nonlinear rows may be violated, at a cost for each unit that grows until they need not be.
module pynag_elastic
   use pynag_kinds, only: wp
   use pynag_dense, only: largest
   use pynag_subproblem, only: subproblem_t, step_t
   use pynag_settings, only: settings_t
   use pynag_formulation, only: model_t
   use pynag_point, only: point_t
   use pynag_optimality, only: sizes_t
   implicit none (type, external)
   private
   public :: elastic_t, entry_weight, enter_elastic_mode, raise_weight, has_large_multipliers, linearized_violation
   public :: violations_rule

   real(wp), parameter :: greatest_boost = 1.0e8_wp
   real(wp), parameter :: least_final_weight = 1.0e6_wp  ! relative to the gradient, however small the first was

   type :: elastic_t
      real(wp) :: weight = 0  !< on a row's violation divided by its size
      real(wp) :: boost = 1  !< the product of the increases so far
      logical :: at_limit = .false.  !< the objective no longer matters beside the violations
   end type elastic_t
contains
   !> The weight with which elastic mode would start here.
   pure real(wp) function entry_weight(elastic, model, settings, point, sizes) result(weight)
      type(elastic_t), intent(in) :: elastic
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(point_t), intent(in) :: point
      type(sizes_t), intent(in) :: sizes
      weight = norm2(point%gradient) + merge(1.0_wp, min(1.0_wp, sizes%objective), model%by_manual)
      weight = max(settings%elastic_weight, 1.0e-10_wp)*elastic%boost*weight
   end function entry_weight

   pure logical function has_large_multipliers(model, step, sizes, weight)
      type(model_t), intent(in) :: model
      type(step_t), intent(in) :: step
      type(sizes_t), intent(in) :: sizes
      real(wp), intent(in) :: weight
      associate (rows => model%nonlinear_rows)
         has_large_multipliers = any(abs(step%multipliers(model%n + 1:model%n + rows))*sizes%row(:rows) > weight)
      end associate
   end function has_large_multipliers

   pure subroutine enter_elastic_mode(elastic, weight, sizes, qp)
      type(elastic_t), intent(inout) :: elastic
      real(wp), intent(in) :: weight
      type(sizes_t), intent(in) :: sizes
      type(subproblem_t), intent(inout) :: qp
      elastic%weight = weight
      elastic%at_limit = (elastic%boost >= greatest_boost .and. weight >= least_final_weight*largest(qp%cost)) .or. &
                         largest(qp%cost) == 0
      qp%elastic = .true.
      qp%elastic_weight = weight/sizes%row
   end subroutine enter_elastic_mode

   pure subroutine raise_weight(elastic, sizes, qp)
      type(elastic_t), intent(inout) :: elastic
      type(sizes_t), intent(in) :: sizes
      type(subproblem_t), intent(inout) :: qp
      real(wp) :: weight
      weight = 10*elastic%weight
      elastic%boost = 10*elastic%boost
      call enter_elastic_mode(elastic, weight, sizes, qp)
   end subroutine raise_weight

   !> The weight has had to rise, so the objective's curvature is no longer the Lagrangian's.
   pure logical function violations_rule(elastic, qp)
      type(elastic_t), intent(in) :: elastic
      type(subproblem_t), intent(in) :: qp
      violations_rule = qp%elastic .and. elastic%boost > 1
   end function violations_rule

   !> What the step leaves of the violations, to first order, each divided by its row's size.
   pure real(wp) function linearized_violation(qp, step, sizes) result(total)
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(in) :: step
      type(sizes_t), intent(in) :: sizes
      integer :: i, j
      total = 0
      do i = 1, qp%nonlinear_rows
         j = qp%matrix%columns + i
         if (abs(step%multipliers(j)) < 0.999_wp*qp%elastic_weight(i)) cycle
         total = total + max(qp%lower(j) - step%p(j), step%p(j) - qp%upper(j), 0.0_wp)/sizes%row(i)
      end do
   end function linearized_violation
end module pynag_elastic
