!> How far an iterate is from feasible and from first-order optimal, by the test that the settings name.
!>
!> With multipliers pi and reduced costs d = g - J'pi, the gap of a variable or row is its multiplier times its
!> distance from the bound that the multiplier's sign names. Their sum bounds what the linearised problem can gain.
module pynag_optimality
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_dense, only: largest
   use pynag_sparse_matrix, only: add_transposed_product
   use pynag_qp_settings, only: superbasic
   use pynag_subproblem, only: subproblem_t, step_t
   use pynag_working_set, only: multiplier_size
   use pynag_settings, only: settings_t, test_scale_free, test_sparse_manual, test_dense_manual
   use pynag_formulation, only: model_t, violation
   use pynag_point, only: point_t
   implicit none (type, external)
   private
   public :: sizes_t, measures_t, reserve_sizes, update_sizes, measure_feasibility, measure_optimality
   public :: reduced_cost_tolerance

   !> The problem's own scales, which stand where a manual has the number 1.
   type :: sizes_t
      real(wp), allocatable :: terms(:)  !< m: the sum of |J_ij x_j|, which sets a row's rounding error
      real(wp), allocatable :: balance(:)  !< m: a row's change over a unit step
      real(wp), allocatable :: row(:)  !< m: the same, or 1 under a manual's rules
      real(wp) :: variation = 0  !< the most that the objective has changed, to first order, within the size of x
      real(wp) :: objective = 1  !< against which gaps are measured
      real(wp), allocatable, private :: slopes(:)
   end type sizes_t

   type :: measures_t
      real(wp) :: feasibility = 0, optimality = 0
      logical :: feasible = .true., optimal = .false.
      real(wp) :: tolerance = 0  !< that the optimality had to meet
      real(wp) :: gap = 0  !< the sum of the gaps
      real(wp) :: elastic_gap = 0  !< the same for the elastic problem
      real(wp) :: violation = 0  !< the sum over the nonlinear rows, each divided by its size
      real(wp) :: violation_norm = 0, reduced_gradient_norm = 0
   end type measures_t
contains
   pure subroutine reserve_sizes(sizes, model, failed)
      type(sizes_t), intent(out) :: sizes
      type(model_t), intent(in) :: model
      logical, intent(inout) :: failed
      call reserve(sizes%terms, model%m, failed)
      call reserve(sizes%row, model%m, failed)
      call reserve(sizes%slopes, model%m, failed)
      call reserve(sizes%balance, model%m, failed)
      if (failed) return
      sizes%row = 1
      sizes%balance = 1
   end subroutine reserve_sizes

   !> The subproblem holds the Jacobian at the point. A row's size follows its gradient, but only within a
   !> wide band unless renew is set, and not at all while hold is: merit and elastic weights depend on it.
   pure subroutine update_sizes(sizes, model, point, qp, renew, hold)
      type(sizes_t), intent(inout) :: sizes
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      type(subproblem_t), intent(in) :: qp
      logical, intent(in) :: renew, hold
      real(wp) :: variation, reference, slope
      integer :: i, j, k
      sizes%terms = 0
      sizes%slopes = 0
      variation = 0
      do j = 1, model%n
         do k = qp%matrix%start(j), qp%matrix%start(j + 1) - 1
            i = qp%matrix%row(k)
            sizes%terms(i) = sizes%terms(i) + abs(qp%matrix%value(k)*point%x(j))
            sizes%slopes(i) = max(sizes%slopes(i), abs(qp%matrix%value(k)))
         end do
         if (model%lower(j) == model%upper(j)) cycle
         variation = variation + abs(point%gradient(j))*max(1.0_wp, abs(point%x(j)))
      end do
      reference = 1 + largest(point%x)
      do i = 1, model%m
         slope = max(sizes%slopes(i), violation(model, i, point%rows(i))/reference)
         if (slope < 1.0e-30_wp .or. (hold .and. .not. renew)) cycle
         if (renew .or. slope > 10*sizes%balance(i)) sizes%balance(i) = slope
         if (slope < 0.01_wp*sizes%balance(i) .and. sizes%balance(i) > 1) sizes%balance(i) = max(100*slope, 1.0_wp)
      end do
      if (model%by_manual) return
      sizes%row(:) = sizes%balance
      ! A constant added to f must not loosen the test, nor a factor below 1 on it.
      sizes%variation = max(sizes%variation, variation)
      reference = max(sizes%variation, 1.0e-3_wp*abs(point%objective))
      sizes%objective = min(max(min(1.0_wp, 0.03_wp*reference), abs(point%objective)), reference)
      if (reference < 1.0e-30_wp) sizes%objective = 1
   end subroutine update_sizes

   pure subroutine measure_feasibility(measures, sizes, model, settings, point)
      type(measures_t), intent(inout) :: measures
      type(sizes_t), intent(in) :: sizes
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(point_t), intent(in) :: point
      real(wp) :: v, worst
      integer :: i
      worst = 0
      measures%violation = 0
      measures%violation_norm = 0
      do i = 1, merge(model%nonlinear_rows, model%m, model%by_manual)
         v = violation(model, i, point%rows(i))
         if (i <= model%nonlinear_rows) then
            measures%violation = measures%violation + v/sizes%row(i)
            measures%violation_norm = measures%violation_norm + v**2
         end if
         if (.not. model%by_manual) v = v/max(min(1.0_wp, sizes%row(i)), sizes%terms(i))
         if (i > model%nonlinear_rows .and. v <= 100*settings%minor_feasibility_tolerance) cycle
         worst = max(worst, v)
      end do
      measures%violation_norm = sqrt(measures%violation_norm)
      if (settings%convergence_test == test_sparse_manual) then
         worst = worst/max(1.0_wp, largest(point%x), largest(point%rows))
      end if
      measures%feasibility = worst
      measures%feasible = worst <= settings%major_feasibility_tolerance
   end subroutine measure_feasibility

   !> Fills multipliers with the reduced costs at the point and the subproblem's row multipliers.
   pure subroutine measure_optimality(measures, sizes, model, settings, point, qp, step, multipliers)
      type(measures_t), intent(inout) :: measures
      type(sizes_t), intent(in) :: sizes
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(point_t), intent(in) :: point
      type(subproblem_t), intent(in) :: qp
      type(step_t), intent(in) :: step
      real(wp), contiguous, intent(out) :: multipliers(:)
      real(wp) :: d, value, room, radius, widest, squares, free_gradient, broken
      integer :: j, n
      n = model%n
      multipliers(:n) = point%gradient
      multipliers(n + 1:) = step%multipliers(n + 1:)
      call add_transposed_product(qp%matrix, -1.0_wp, step%multipliers(n + 1:), multipliers(:n))
      measures%gap = 0
      measures%elastic_gap = 0
      measures%reduced_gradient_norm = 0
      widest = 0
      squares = 0
      free_gradient = 0
      do j = 1, n + model%m
         d = multipliers(j)
         if (j <= n) then
            value = point%x(j)
            radius = max(1.0_wp, abs(value))
            if (step%state(j) >= superbasic) then
               measures%reduced_gradient_norm = measures%reduced_gradient_norm + d**2
               free_gradient = free_gradient + point%gradient(j)**2
            end if
         else
            value = point%rows(j - n)
            radius = max(sizes%terms(j - n), sizes%row(j - n))*n
         end if
         room = merge(value - model%lower(j), model%upper(j) - value, d > 0)
         if (qp%elastic .and. j > n .and. j <= n + model%nonlinear_rows) then
            broken = qp%elastic_weight(j - n)*violation(model, j - n, value)
            measures%elastic_gap = measures%elastic_gap + max(broken + abs(d)*min(room, 0.0_wp), 0.0_wp)
         end if
         room = max(room, 0.0_wp)
         if (j > n .and. model%lower(j) == model%upper(j) .and. .not. qp%elastic) room = 0
         measures%gap = measures%gap + abs(d)*min(room, radius)
         widest = max(widest, abs(d)*min(room, 1.0_wp))
         squares = squares + (d*min(room, 1.0_wp))**2
      end do
      measures%reduced_gradient_norm = sqrt(measures%reduced_gradient_norm)
      measures%elastic_gap = measures%elastic_gap + measures%gap
      measures%tolerance = settings%major_optimality_tolerance
      select case (settings%convergence_test)
      case (test_scale_free)
         measures%optimality = measures%gap/sizes%objective
      case (test_sparse_manual)
         measures%optimality = widest/multiplier_size(multipliers(n + 1:))
      case (test_dense_manual)
         measures%tolerance = sqrt(measures%tolerance)
         measures%optimality = max(sqrt(squares)/(1 + max(1 + abs(point%objective), sqrt(free_gradient))), &
                                   norm2(step%p(:n))/(1 + norm2(point%x)))
         ! Far along an unbounded ray both are small, only because x and f are huge.
         d = measures%gap/(1 + abs(point%objective))
         if (d > 0.01_wp) measures%optimality = max(measures%optimality, d)
      end select
      measures%optimal = measures%optimality <= measures%tolerance
   end subroutine measure_optimality

   !> Reduced costs of a subproblem that are below this cannot stand in the way of the test.
   pure real(wp) function reduced_cost_tolerance(sizes, model, settings, point) result(tolerance)
      type(sizes_t), intent(in) :: sizes
      type(model_t), intent(in) :: model
      type(settings_t), intent(in) :: settings
      type(point_t), intent(in) :: point
      tolerance = 0.1_wp*settings%major_optimality_tolerance
      if (.not. model%by_manual) tolerance = tolerance*sizes%objective/(model%n + sum(abs(point%x)))
   end function reduced_cost_tolerance
end module pynag_optimality
