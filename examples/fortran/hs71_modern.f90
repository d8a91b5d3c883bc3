! New code: `use pynag`, first with a callback and then step by step from the first answer.
! Problem 71 of Hock and Schittkowski.
module hs71_functions
   use pynag, only: point_t
   implicit none (type, external)
   private
   public :: evaluate
contains
   subroutine evaluate(point)
      type(point_t), intent(inout) :: point
      integer :: j
      associate (x => point%x)
         point%objective = x(1)*x(4)*sum(x(:3)) + x(3)
         point%constraints = [sum(x**2), product(x)]
         if (.not. point%wants_derivatives) return
         point%gradient = [x(4)*(x(1) + sum(x(:3))), x(1)*x(4), x(1)*x(4) + 1, x(1)*sum(x(:3))]
         point%jacobian = [(2*x(j), product(x)/x(j), j=1, 4)]
      end associate
   end subroutine evaluate
end module hs71_functions

program hs71
   use pynag, only: wp, infinity, problem_t, settings_t, result_t, point_t, solver_t, solve
   use hs71_functions, only: evaluate
   implicit none (type, external)
   type(problem_t) :: problem
   type(settings_t) :: settings
   type(result_t) :: result
   type(solver_t) :: solver
   type(point_t) :: point

   problem%x = [1, 5, 5, 1]
   problem%lower = [1, 1, 1, 1]
   problem%upper = [5, 5, 5, 5]
   problem%constraint_lower = [40, 25]
   problem%constraint_upper = [40.0_wp, infinity]
   call settings%set("Print Level", 10)
   call solve(problem, result, evaluate, settings)
   if (.not. result%success) error stop result%message
   write (*, "(/1x, a, f14.6)") "objective:", result%objective
   write (*, "(1x, a, *(f14.6))") "values:", result%x
   write (*, "(1x, a, *(f14.6))") "multipliers:", result%constraint_multipliers

   ! A slightly tighter product costs about its multiplier times the change.
   problem%constraint_lower(2) = 25.01_wp
   call solver%begin(problem, from=result)
   do while (solver%next(point))
      call evaluate(point)
   end do
   call solver%get_result(result)
   write (*, "(1x, a, f14.6)") "objective:", result%objective
end program hs71
