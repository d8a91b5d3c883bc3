!> BFGS as E04UGF's manual has it. A full limited memory discards all its pairs, and too little curvature is first
!> measured again, and then borrowed from a penalty term.
module pynag_manual_bfgs
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_dense, only: dot
   use pynag_point, only: point_t, row_rates, subtract_jacobian_change
   use pynag_evaluator, only: evaluator_t, start_evaluation, want_both
   use pynag_context, only: context_t
   use pynag_bfgs, only: bfgs_t
   implicit none (type, external)
   private
   public :: manual_bfgs_t

   real(wp), parameter :: least_detour = 0.01_wp  ! of the step: a point nearer to either end would tell nothing new
   real(wp), parameter :: largest_penalty = 1.0e5_wp  ! the manual's

   type, extends(bfgs_t) :: manual_bfgs_t
   contains
      procedure :: begin, update
   end type manual_bfgs_t
contains
   subroutine begin(self, c)
      class(manual_bfgs_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      call self%bfgs_t%begin(c)
      self%q%sliding = .false.
   end subroutine begin

   !> The second measurement is from the subproblem's first feasible point, along the linearised constraints, where the
   !> Lagrangian is convex near a minimiser.
   subroutine update(self, c, next, evaluator)
      class(manual_bfgs_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      type(point_t), intent(in) :: next
      type(evaluator_t), intent(inout) :: evaluator
      associate (x => evaluator%trial%x, n => c%model%n)
         if (self%events%extra_evaluation) then
            if (evaluator%defined) call self%form_pair(c, evaluator%trial, next)
            if (lacks_curvature(self, c)) call self%form_pair(c, c%point, next)
         else
            call self%form_pair(c, c%point, next)
            if (lacks_curvature(self, c)) then
               x = c%point%x + min(c%move%length, 1.0_wp)*c%step%first_feasible
               x = min(max(x, c%model%lower(:n)), c%model%upper(:n))
               if (min(norm2(x - c%point%x), norm2(x - next%x)) > least_detour*norm2(self%moved)) then
                  self%events%extra_evaluation = .true.
                  call start_evaluation(evaluator, c%model, want_both)
                  return
               end if
            end if
         end if
      end associate
      call self%scale_to_pair(c)
      if (lacks_curvature(self, c) .and. .not. self%events%update_skipped) call borrow_curvature(self, c, next)
      call self%take_pair(c)
   end subroutine update

   pure logical function lacks_curvature(self, c)
      type(manual_bfgs_t), intent(in) :: self
      type(context_t), intent(in) :: c
      lacks_curvature = self%observed < self%needed_curvature(c) .and. c%model%nonlinear_rows > 0
   end function lacks_curvature

   !> Adds to y the change in the gradient of sum omega_i w_i^2 / 2, w being the rows' departure from linearity,
   !> with the least omega >= 0 that gives the needed curvature.
   pure subroutine borrow_curvature(self, c, next)
      type(manual_bfgs_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      type(point_t), intent(in) :: next
      real(wp), allocatable :: d(:), before(:), gain(:)
      real(wp) :: total, lack
      integer :: rows
      rows = c%model%nonlinear_rows
      call reserve(d, c%model%n, self%failed)
      call reserve(before, c%model%m, self%failed)
      call reserve(gain, c%model%m, self%failed)
      if (self%failed) return
      d = next%x - c%point%x
      call row_rates(c%point, c%model, d, before)
      call row_rates(next, c%model, d, gain)
      lack = self%needed_curvature(c) - self%observed
      associate (departure => before(:rows), omega => gain(:rows))
         omega = omega - departure
         departure = next%rows(:rows) - c%point%rows(:rows) - departure
         omega = max(omega*departure, 0.0_wp)
         total = norm2(omega)
         if (lack >= largest_penalty*total) return
         omega = -lack/total*(omega/total)*departure
         call subtract_jacobian_change(c%point, next, c%model, omega, self%change)
      end associate
      self%observed = dot(self%moved, self%change)
      self%events%penalty_curvature = .true.
   end subroutine borrow_curvature
end module pynag_manual_bfgs
