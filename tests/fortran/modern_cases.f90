! Cases for `use pynag`. Each prints a line "name: figures" or "name: status message".
module modern_functions
   use, intrinsic :: iso_fortran_env, only: real32
   use pynag, only: wp, point_t, problem_t, result_t, solve
   implicit none (type, external)
   private
   public :: on_circles, values_only, nested, curved, coarse, hessian_requests
   integer :: hessian_requests = 0
contains
   !> The Jacobian's entries are (2, 3), (1, 1), (2, 2), (1, 2), in that order.
   subroutine on_circles(point)
      type(point_t), intent(inout) :: point
      call values_only(point)
      point%gradient = [0, 0, 1]
      point%jacobian = 2*point%x([3, 1, 2, 2])
   end subroutine on_circles

   !> The least of a valley in x1 and x2 and of x3^2, with x1 x3 >= 1.
   !> The Hessian's entries are (3, 3), (1, 2), (2, 2), (3, 1), (1, 1), in that order.
   subroutine curved(point)
      type(point_t), intent(inout) :: point
      associate (x => point%x, gap => point%x(2) - point%x(1)**2)
         if (point%wants_hessian) then
            hessian_requests = hessian_requests + 1
            point%hessian = point%objective_weight*[2.0_wp, -400*x(1), 200.0_wp, 0.0_wp, 800*x(1)**2 - 400*gap + 2]
            point%hessian(4) = point%constraint_weights(1)
         else
            point%objective = 100*gap**2 + x(1)**2 + x(3)**2
            point%gradient = [2*x(1) - 400*x(1)*gap, 200*gap, 2*x(3)]
            point%constraints = x(1)*x(3)
            point%jacobian = [x(3), 0.0_wp, x(1)]
         end if
      end associate
   end subroutine curved

   subroutine values_only(point)
      type(point_t), intent(inout) :: point
      point%objective = point%x(3)
      point%constraints = [sum(point%x(1:2)**2), sum(point%x(2:3)**2)]
   end subroutine values_only

   !> In single precision, with its minimum at (1e7, 1e-9).
   subroutine coarse(point)
      type(point_t), intent(inout) :: point
      point%objective = real(1 + sum((point%x/[1.0e7_wp, 1.0e-9_wp] - 1)**2), real32)
   end subroutine coarse

   subroutine parabola(point)
      type(point_t), intent(inout) :: point
      point%objective = (point%x(1) - 5)**2
      point%gradient = 2*(point%x - 5)
   end subroutine parabola

   !> x^2 + min over y <= x of (y - 5)^2, whose minimum is at x = 2.5.
   subroutine nested(point)
      type(point_t), intent(inout) :: point
      type(problem_t) :: inner
      type(result_t) :: result
      inner%x = [0]
      inner%upper = point%x
      call solve(inner, result, parabola)
      point%objective = point%x(1)**2 + result%objective
      point%gradient = 2*point%x + result%bound_multipliers
   end subroutine nested
end module modern_functions

program modern_cases
   use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
   use pynag, only: wp, problem_t, settings_t, result_t, point_t, solver_t, solve, status_stopped, status_major_limit
   use modern_functions, only: on_circles, values_only, nested, curved, coarse, hessian_requests
   implicit none (type, external)
   type(problem_t) :: circles, problem
   type(settings_t) :: settings
   type(result_t) :: result, first
   type(solver_t) :: solver, unbegun
   type(point_t) :: point
   integer :: requests

   ! Minimise x3 + x1 + x4 with x1^2 + x2^2 <= 25, x2^2 + x3^2 <= 25, x2 - x4 <= 0 and x2 >= 3.
   circles%x = [1, 4, 1, 0]
   circles%nonlinear_variables = 3
   circles%cost = [1, 0, 0, 1]
   circles%lower = [-9, 3, -9, -9]
   circles%constraint_upper = [25, 25]
   circles%jacobian_rows = [2, 1, 2, 1]
   circles%jacobian_columns = [3, 1, 2, 2]
   circles%linear_upper = [0]
   circles%linear_rows = [1, 1]
   circles%linear_columns = [4, 2]
   circles%linear_values = [-1, 1]
   call solve(circles, first, on_circles)
   call show("sparse", first)
   call solve(circles, result, values_only)
   call show("differenced", result)
   call solve(circles, result, on_circles, from=first)
   write (*, *) "warm:", first%evaluations, result%evaluations, result%objective

   problem = problem_t(x=[0, 0], lower=[0, 0], cost=[1, 2], nonlinear_variables=0, linear_upper=[4], &
                       linear_rows=[1, 1], linear_columns=[1, 2], linear_values=[1, 1])
   call settings%set("Maximize")
   call solve(problem, result, settings=settings)
   call show("linear", result)
   call solve(problem, result, from=first)
   call complain("other shape", result)
   call solve(problem_t(x=[0]), result, nested)
   write (*, *) "nested:", result%x
   call solve(problem_t(x=[0, 0], x_scale=[1.0e7_wp, 1.0e-9_wp]), first, coarse)
   write (*, *) "coarse:", first%status, first%x, first%precision
   call solve(problem_t(x=[0, 0]), result, coarse, from=first)
   write (*, *) "coarse again:", result%status, result%x, result%precision

   problem = problem_t(x=[2, 1, 1], constraint_lower=[1])
   call solve(problem, result, curved)
   write (*, *) "quasi-Newton:", result%status, result%x, hessian_requests
   problem%hessian_rows = [3, 1, 2, 3, 1]
   problem%hessian_columns = [3, 2, 2, 1, 1]
   call solve(problem, result, curved)
   write (*, *) "Newton:", result%status, result%x, hessian_requests
   problem%x = [1.01_wp, 1.02_wp, 0.99_wp]
   call settings%set("Defaults")
   call settings%set("Optimality Tolerance", 1.0e-10_wp)
   call solve(problem, result, curved, settings)
   write (*, *) "Newton nearby:", result%status, result%major_iterations
   call solver%begin(problem)
   do while (solver%next(point))
      if (.not. point%wants_hessian) call curved(point)
   end do
   call solver%get_result(result)
   call complain("no Hessian", result)
   problem%hessian_rows(5) = 2
   call solve(problem, result, curved)
   call complain("both triangles", result)

   call solver%begin(circles)
   requests = 0
   do while (solver%next(point))
      requests = requests + 1
      if (requests == 3) exit
      call on_circles(point)
   end do
   call solver%get_result(result)
   write (*, *) "left early:", merge(1, 0, result%status == status_stopped), size(result%x)

   call solver%begin(problem_t(x=[0.7_wp]))
   requests = 0
   do while (solver%next(point))
      point%undefined = point%x(1) <= 0
      if (point%undefined) requests = requests + 1
      if (point%undefined) cycle
      point%objective = 50*point%x(1) - log(point%x(1))
      point%gradient = 50 - 1/point%x
   end do
   call solver%get_result(result)
   write (*, *) "undefined:", result%x, requests

   call solver%begin(problem_t(x=[3]))
   do while (solver%next(point))
      point%gradient = [1, 2]
   end do
   call solver%get_result(result)
   call complain("long gradient", result)
   call unbegun%get_result(result)
   call complain("not begun", result)

   settings = settings_t()
   call settings%read_file("limit.opt")
   call solve(circles, result, on_circles, settings)
   write (*, *) "file:", merge(1, 0, result%status == status_major_limit), result%major_iterations
   call settings%set("Linesearch Tolerance", 1.5_wp)
   call solve(circles, result, on_circles, settings)
   call complain("range", result)
   settings = settings_t()
   call settings%read_file("wrong.opt")
   write (*, *) "wrong file: ", trim(settings%error)

   open (newunit=settings%unit, file="log.txt", action="write")
   settings%error = ""
   call settings%set("Defaults")
   call settings%set("Print Level", 10)
   call solve(circles, result, on_circles, settings)
   close (settings%unit)

   call solve(problem_t(x=spread(0, 1, 50000), constraint_lower=spread(0, 1, 50000)), result, on_circles)
   call complain("too large", result)
   call solve(problem_t(), result)
   call complain("no start", result)
   call solve(circles, result)
   call complain("no callback", result)
   problem = circles
   problem%lower = [0]
   call refuse("length")
   problem%x_scale = [1, 1, 0, 1]
   call refuse("scale")
   problem%x(2) = ieee_value(1.0_wp, ieee_quiet_nan)
   call refuse("nan")
   problem%constraint_lower = [0, 26]
   call refuse("crossed")
   problem%jacobian_columns(1) = 4
   call refuse("index")
   problem%linear_columns = [2, 2]
   call refuse("duplicate")
contains
   subroutine show(name, r)
      character(len=*), intent(in) :: name
      type(result_t), intent(in) :: r
      write (*, *) name // ":", r%status, r%objective, r%x, r%constraints, r%linear, r%bound_multipliers, &
         r%constraint_multipliers, r%linear_multipliers
   end subroutine show

   subroutine complain(name, r)
      character(len=*), intent(in) :: name
      type(result_t), intent(in) :: r
      write (*, "(a, ': ', i0, 1x, a)") name, r%status, r%message
   end subroutine complain

   subroutine refuse(name)
      character(len=*), intent(in) :: name
      call solve(problem, result, on_circles)
      call complain(name, result)
      problem = circles
   end subroutine refuse
end program modern_cases
