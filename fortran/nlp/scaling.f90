!> The problem's own scales at the iterate, which stand where a manual has the number 1: how far is far for x, how small
!> is small for the rows and the objective, and how much of them is noise. None grows with a shift of the origin or a
!> constant in f, but for the noise.
module pynag_scaling
   use pynag_kinds, only: wp, unit_roundoff, no_bound
   use pynag_memory, only: reserve
   use pynag_dense, only: largest
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_formulation, only: model_t, violation
   use pynag_point, only: add_column, move_entries, rescale_jacobian, point_t, of_constraints, of_objective
   use pynag_noise, only: noise_t
   implicit none (type, external)
   private
   public :: scaling_t, negligible

   real(wp), parameter :: negligible = 1.0e-30_wp  !< a slope below this tells nothing of scale
   !> The band within which a row's slope may drift before its size follows. The merit function changes with each size.
   real(wp), parameter :: most_growth = 10, most_decay = 100
   real(wp), parameter :: vanishing_share = 0.03_wp  ! of its variation: the size of an objective that tends to 0
   real(wp), parameter :: range_factor = 100  ! on the range of f so far, which bounds its size
   real(wp), parameter :: most_assumed = 1.0e-5_wp  ! error in a row of double precision; more must be measured
   real(wp), parameter :: linear_precision = 40*unit_roundoff

   type :: scaling_t
      real(wp), allocatable :: offset(:)  !< n: |x - origin|; a variable's extent is that or 1, whichever is more
      real(wp), allocatable :: terms(:)  !< m: the sum of |J_ij x_j|, which sets a row's rounding error
      real(wp), allocatable :: spread(:)  !< m: the same with the offsets for x
      real(wp), allocatable :: row(:)  !< m: a row's change over a unit step
      logical :: level = .false.  !< the nonlinear rows have the size 1, so their violations count as they stand
      real(wp) :: objective = 1  !< against which gaps are measured
      real(wp) :: variation = 0  !< the most that f has changed, to first order, within the extents
      real(wp) :: highest = -no_bound, lowest = no_bound  !< values of f at the iterates
      real(wp), allocatable :: steepest(:)  !< n: the largest |g_j| so far
      real(wp), allocatable :: steepest_entry(:)  !< the largest |J_ij| so far, in the pattern of model%jacobian
      real(wp), allocatable :: rounding(:)  !< of the caller's values of the rows and then the objective, by precision
      real(wp), allocatable :: noise(:)  !< m: the error in each row
      real(wp) :: objective_noise = 0
      real(wp) :: residual_noise = 0  !< the norm of the errors in the residuals beyond the assumed precision
      logical :: noisy = .false.  !< some value is less precise than was assumed
      real(wp), allocatable, private :: slopes(:)
   contains
      procedure, non_overridable :: begin, follow, rescale, widen, extent, has_flat_row, influence, find_pull
   end type scaling_t
contains
   pure subroutine begin(scaling, model, failed)
      class(scaling_t), intent(inout) :: scaling
      type(model_t), intent(in) :: model
      logical, intent(inout) :: failed
      call reserve(scaling%offset, model%n, failed)
      call reserve(scaling%steepest, model%n, failed)
      call reserve(scaling%steepest_entry, model%jacobian%entries(), failed)
      call reserve(scaling%terms, model%m, failed)
      call reserve(scaling%spread, model%m, failed)
      call reserve(scaling%row, model%m, failed)
      call reserve(scaling%slopes, model%m, failed)
      call reserve(scaling%noise, model%m, failed)
      call reserve(scaling%rounding, model%nonlinear_rows + max(model%residuals, 1), failed)
      if (.not. failed) scaling%row = 1
   end subroutine begin

   !> The variables' units have been multiplied by those factors.
   pure subroutine rescale(scaling, model, factor)
      class(scaling_t), intent(inout) :: scaling
      type(model_t), intent(in) :: model
      real(wp), intent(in) :: factor(:)
      scaling%variation = 0
      scaling%steepest(:) = scaling%steepest*factor
      call rescale_jacobian(scaling%steepest_entry, model, factor)
   end subroutine rescale

   !> The Jacobian's pattern has grown, and its entries have moved to those places.
   pure subroutine widen(scaling, model, places, failed)
      class(scaling_t), intent(inout) :: scaling
      type(model_t), intent(in) :: model
      integer, intent(in) :: places(:)
      logical, intent(inout) :: failed
      call move_entries(scaling%steepest_entry, model%jacobian%entries(), places, failed)
   end subroutine widen

   !> The steepest slope that variable j has shown in any row, over that row's size.
   pure real(wp) function influence(scaling, model, j)
      class(scaling_t), intent(in) :: scaling
      type(model_t), intent(in) :: model
      integer, intent(in) :: j
      integer :: k
      influence = 0
      do k = model%linear%start(j), model%linear%start(j + 1) - 1
         influence = max(influence, abs(model%linear%value(k))/scaling%row(model%linear%row(k)))
      end do
      if (j > model%jacobian_variables) return
      do k = model%jacobian%start(j), model%jacobian%start(j + 1) - 1
         influence = max(influence, scaling%steepest_entry(k)/scaling%row(model%jacobian%row(k)))
      end do
   end function influence

   !> The sum of |multiplier_i J_ij| at the steepest slopes shown: the most that the rows can have added to the reduced
   !> cost of variable j. The rows' sizes have no part in it, since another variable's poor unit would distort them.
   pure subroutine find_pull(scaling, model, row_multipliers, j, constant, varying)
      class(scaling_t), intent(in) :: scaling
      type(model_t), intent(in) :: model
      real(wp), intent(in) :: row_multipliers(:)
      integer, intent(in) :: j
      real(wp), intent(out) :: constant, varying  !< the parts of the sum from those two kinds of entry
      integer :: k
      constant = 0
      varying = 0
      do k = model%linear%start(j), model%linear%start(j + 1) - 1
         constant = constant + abs(row_multipliers(model%linear%row(k))*model%linear%value(k))
      end do
      if (j > model%jacobian_variables) return
      do k = model%jacobian%start(j), model%jacobian%start(j + 1) - 1
         varying = varying + abs(row_multipliers(model%jacobian%row(k)))*scaling%steepest_entry(k)
      end do
   end subroutine find_pull

   pure real(wp) function extent(scaling, j)
      class(scaling_t), intent(in) :: scaling
      integer, intent(in) :: j
      extent = max(1.0_wp, scaling%offset(j))
   end function extent

   !> Among so many first ones.
   pure logical function has_flat_row(scaling, rows)
      class(scaling_t), intent(in) :: scaling
      integer, intent(in) :: rows
      has_flat_row = any(scaling%slopes(:rows) == 0)
   end function has_flat_row

   !> A row's size follows its gradient: at once with renew, and not at all with hold, as elastic weights depend on it.
   pure subroutine follow(scaling, model, point, jacobian, noise, renew, hold)
      class(scaling_t), intent(inout) :: scaling
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      type(sparse_matrix_t), intent(in) :: jacobian  !< of all rows, at the point
      type(noise_t), intent(in) :: noise
      logical, intent(in) :: renew, hold
      real(wp) :: variation, reference, slope
      integer :: i, j, k
      scaling%offset(:) = abs(point%x - model%origin)
      scaling%terms = 0
      scaling%spread = 0
      scaling%slopes = 0
      variation = 0
      do j = 1, model%n
         do k = jacobian%start(j), jacobian%start(j + 1) - 1
            i = jacobian%row(k)
            slope = abs(jacobian%value(k))
            scaling%terms(i) = scaling%terms(i) + slope*abs(point%x(j))
            scaling%spread(i) = scaling%spread(i) + slope*scaling%offset(j)
            scaling%slopes(i) = max(scaling%slopes(i), slope)
         end do
         if (model%lower(j) < model%upper(j)) variation = variation + abs(point%gradient(j))*scaling%extent(j)
      end do
      reference = 1 + largest(scaling%offset)
      do i = 1, model%m
         slope = max(scaling%slopes(i), violation(model, i, point%rows(i))/reference)
         if (slope < negligible .or. (hold .and. .not. renew)) cycle
         associate (row => scaling%row(i))
            if (renew .or. slope > most_growth*row) row = slope
            if (slope < (1/most_decay)*row .and. row > 1) row = max(most_decay*slope, 1.0_wp)
         end associate
      end do
      if (scaling%level) scaling%row(:model%nonlinear_rows) = 1
      call follow_noise(scaling, model, point, noise)
      scaling%steepest(:) = max(scaling%steepest, abs(point%gradient))
      scaling%steepest_entry(:) = max(scaling%steepest_entry, abs(point%raw(of_constraints)%derivative))
      ! |f| counts only as far as the gradient and the values seen account for it: the rest may be a constant.
      scaling%highest = max(scaling%highest, point%objective)
      scaling%lowest = min(scaling%lowest, point%objective)
      scaling%variation = max(scaling%variation, variation)
      scaling%objective = max(min(1.0_wp, vanishing_share*scaling%variation), &
                              min(abs(point%objective), variation, range_factor*(scaling%highest - scaling%lowest)))
      if (scaling%variation < negligible) scaling%objective = 1
   end subroutine follow

   pure subroutine follow_noise(scaling, model, point, noise)
      type(scaling_t), intent(inout) :: scaling
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: point
      type(noise_t), intent(in) :: noise
      integer :: i, j, rows
      rows = model%nonlinear_rows
      scaling%noisy = noise%single .or. noise%measured
      associate (of_rows => noise%of(of_constraints), of_f => noise%of(of_objective), f => point%raw(of_objective), &
                 rounding => scaling%rounding(rows + 1:))
         do i = 1, rows
            associate (precision => of_rows%precision(i), terms => scaling%terms(i))
               scaling%rounding(i) = precision*terms
               if (noise%sought .and. precision == noise%assumed) then  ! x - origin is exact
                  scaling%rounding(i) = min(precision*scaling%spread(i) + 2*unit_roundoff*terms, most_assumed)
               end if
               scaling%rounding(i) = scaling%rounding(i) + precision*abs(point%raw(of_constraints)%value(i))
            end associate
         end do
         scaling%noise(:rows) = scaling%rounding(:rows) + of_rows%level
         scaling%noise(rows + 1:) = linear_precision*scaling%terms(rows + 1:)
         rounding = abs(f%value)
         do j = 1, model%objective_variables
            if (model%residuals == 0) rounding(1) = rounding(1) + abs(f%derivative(j)*point%x(j))
            if (model%residuals > 0) call add_column(model, f%derivative, j, point%x(j), .true., rounding)
         end do
         scaling%residual_noise = norm2((of_f%precision - noise%assumed)*rounding + of_f%level)
         rounding = of_f%precision*rounding
         scaling%objective_noise = rounding(1) + of_f%level(1)
         if (model%residuals > 0) scaling%objective_noise = sum(abs(f%value)*(rounding + of_f%level))
      end associate
      scaling%objective_noise = scaling%objective_noise + unit_roundoff*sum(abs(model%cost*point%x))
   end subroutine follow_noise
end module pynag_scaling
