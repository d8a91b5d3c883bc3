!> Problems 57, 71 and 74 of Hock and Schittkowski, with callbacks that can behave as legacy ones do.
module dense_problems
   use, intrinsic :: iso_fortran_env, only: wp => real64
   implicit none (type, external)
   public

   character(len=16) :: problem = "", habit = ""
   integer :: n = 0, nclin = 0, ncnln = 0
   real(wp), allocatable :: rows(:, :), bl(:), bu(:), start(:)
   !> By callback, the constraints first.
   integer :: calls(2) = 0, first_calls(2) = 0, least_mode(2) = 2, first_callback = 0

   integer, parameter :: ages(*) = [8, 8, 10, 10, 10, 10, 12, 12, 12, 12, 14, 14, 14, 16, 16, 16, 18, 18, 20, 20, 20, &
                                    22, 22, 22, 24, 24, 24, 26, 26, 26, 28, 28, 30, 30, 30, 32, 32, 34, 36, 36, 38, &
                                    38, 40, 42]
   real(wp), parameter :: chlorine(*) = [49, 49, 48, 47, 48, 47, 46, 46, 45, 43, 45, 43, 43, 44, 43, 43, 46, 45, 42, &
                                         42, 43, 41, 41, 40, 42, 40, 40, 41, 40, 41, 41, 40, 40, 40, 38, 41, 40, 40, &
                                         41, 38, 40, 40, 39, 39]/100.0_wp
contains
   subroutine choose(name)
      character(len=*), intent(in) :: name
      real(wp) :: none
      problem = name
      none = merge(huge(none), 1.0e20_wp, habit == "huge_bounds")
      select case (name)
      case ("hs71")
         rows = reshape([1, 1, 1, 1], [1, 4])
         bl = [real(wp) :: 1, 1, 1, 1, -none, -none, 25]
         bu = [real(wp) :: 5, 5, 5, 5, 20, 40, none]
         start = [1, 5, 5, 1]
         if (habit == "fixed") bu(1) = 1
         if (habit == "no_linear_point") bu(5) = 3
         if (habit == "no_point") bu(6) = 10
      case ("hs74")
         rows = reshape([0, 0, 0, 0, -1, 1, 1, -1], [2, 4])
         bl = [real(wp) :: 0, 0, -0.55_wp, -0.55_wp, -0.55_wp, -0.55_wp, -894.8_wp, -894.8_wp, -1294.8_wp]
         bu = [real(wp) :: 1200, 1200, 0.55_wp, 0.55_wp, none, none, bl(7:)]
         start = [0, 0, 0, 0]
      case default
         rows = reshape([1, 1], [1, 2])
         bl = [real(wp) :: 0.4_wp, -4, 1, 0.09_wp]
         bu = [none, none, none, none]
         start = [0.4_wp, 0.0_wp]
      end select
      n = size(start)
      nclin = size(rows, 1)
      ncnln = size(bl) - n - nclin
   end subroutine choose

   subroutine note(callback, mode, nstate)
      integer, intent(in) :: callback, nstate
      integer, intent(inout) :: mode
      if (first_callback == 0) first_callback = callback
      calls(callback) = calls(callback) + 1
      first_calls(callback) = first_calls(callback) + nstate
      least_mode(callback) = min(least_mode(callback), mode)
      if (habit == "returns_mode_2") mode = 2
      if (habit == "stops" .and. calls(2) == 4) mode = -7
   end subroutine note

   subroutine confun(mode, ncnln, n, ldcj, needc, x, c, cjac, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: ncnln, n, ldcj, needc(ncnln), nstate
      real(wp), intent(in) :: x(n)
      real(wp), intent(inout) :: c(ncnln), cjac(ldcj, n), ruser(*)
      real(wp) :: values(ncnln), jacobian(ncnln, n), angles(6)
      integer :: i, first_column
      call note(1, mode, nstate)
      select case (problem)
      case ("hs71")
         values = [sum(x**2), product(x)]
         jacobian(1, :) = 2*x
         jacobian(2, :) = product(x)/x
      case ("hs74")
         angles = [-x(3), -x(4), x(3), x(3) - x(4), x(4), x(4) - x(3)] - 0.25_wp
         values = 1000*(sin(angles(1::2)) + sin(angles(2::2))) - [x(1), x(2), 0.0_wp]
         angles = 1000*cos(angles)
         jacobian(1, :) = [real(wp) :: -1, 0, -angles(1), -angles(2)]
         jacobian(2, :) = [real(wp) :: 0, -1, angles(3) + angles(4), -angles(4)]
         jacobian(3, :) = [real(wp) :: 0, 0, -angles(6), angles(5) + angles(6)]
      case default
         values = 0.49_wp*x(2) - x(1)*x(2)
         jacobian(1, :) = [-x(2), 0.49_wp - x(1)]
      end select
      first_column = 1
      if (habit == "preloads" .or. (habit == "constants_once" .and. nstate == 0)) first_column = 3
      if (habit == "no_derivatives") first_column = n + 1
      if (habit == "wrong_jacobian") jacobian(1, 2) = -jacobian(1, 2) - 1
      do i = 1, ncnln
         if (needc(i) <= 0) cycle
         c(i) = values(i)
         cjac(i, first_column:) = jacobian(i, first_column:)
      end do
   end subroutine confun

   subroutine objfun(mode, n, x, objf, objgrd, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: n, nstate
      real(wp), intent(in) :: x(n)
      real(wp), intent(inout) :: objf, objgrd(n), ruser(*)
      real(wp) :: gradient(n), f(size(ages)), fjac(size(ages), 2)
      integer :: last
      call note(2, mode, nstate)
      select case (problem)
      case ("hs71")
         objf = x(1)*x(4)*sum(x(:3)) + x(3)
         gradient = [x(4)*(x(1) + sum(x(:3))), x(1)*x(4), x(1)*x(4) + 1, x(1)*sum(x(:3))]
      case ("hs74")
         objf = 3*x(1) + 1.0e-6_wp*x(1)**3 + 2*x(2) + 2.0e-6_wp/3*x(2)**3
         gradient = [real(wp) :: 3 + 3.0e-6_wp*x(1)**2, 2 + 2.0e-6_wp*x(2)**2, 0, 0]
      case default
         call decay(x, f, fjac)
         objf = sum((f - chlorine)**2)/2
         gradient = matmul(f - chlorine, fjac)
      end select
      last = n
      if (habit == "constants_once" .and. nstate == 0) last = 2
      if (habit == "no_derivatives" .or. habit == "no_gradient") last = 0
      if (habit == "wrong_gradient") gradient(2) = -gradient(2) - 1
      objgrd(:last) = gradient(:last)
   end subroutine objfun

   pure subroutine decay(x, f, fjac)
      real(wp), intent(in) :: x(2)
      real(wp), intent(out) :: f(:), fjac(:, :)
      f = x(1) + (0.49_wp - x(1))*exp(-x(2)*(ages - 8))
      fjac(:, 1) = 1 - exp(-x(2)*(ages - 8))
      fjac(:, 2) = -(f - x(1))*(ages - 8)
   end subroutine decay

   subroutine old_subfun(mode, m, n, ldfj, x, f, fjac, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: m, n, ldfj, nstate
      real(wp), intent(in) :: x(n)
      real(wp), intent(inout) :: f(m), fjac(ldfj, n), ruser(*)
      real(wp) :: jacobian(m, n)
      call note(2, mode, nstate)
      call decay(x, f, jacobian)
      f = f - ruser(1)*chlorine
      if (habit /= "no_derivatives") fjac(:m, :) = jacobian
   end subroutine old_subfun

   subroutine subfun(mode, m, n, ldfj, needfi, x, f, fjac, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: m, n, ldfj, needfi, nstate
      real(wp), intent(in) :: x(n)
      real(wp), intent(inout) :: f(m), fjac(ldfj, n), ruser(*)
      if (needfi /= 0) error stop "NEEDFI asks for one element"
      call old_subfun(mode, m, n, ldfj, x, f, fjac, nstate, iuser, ruser)
   end subroutine subfun

   subroutine show(name, values)
      character(len=*), intent(in) :: name
      real(wp), intent(in) :: values(:)
      write (*, "('@', a, *(1x, es25.17e3))") name, values
   end subroutine show
end module dense_problems
