! `long_chain N` solves, with E04UGA and with `use pynag`, a problem with N variables and one degree of freedom:
! minimise (x(1) - 2)^2 with x(j+1) = x(j) - x(j)^2/N. It does so in a second OpenMP thread, for the small stack,
! and prints each status with the first and last variables. A second argument is an option for both.
module chain
   use nag_library, only: wp => nag_wp, e04wbf, e04uja, e04uga
   use pynag, only: problem_t, settings_t, result_t, point_t, solve
   implicit none (type, external)
   private
   public :: solve_both
contains
   !> Column j of the Jacobian has row j - 1, and then row j.
   subroutine links(mode, ncnln, n, nnzjac, x, f, fjac, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: ncnln, n, nnzjac, nstate
      real(wp), intent(in) :: x(n)
      real(wp), intent(inout) :: f(ncnln), fjac(nnzjac), ruser(*)
      f = x(2:) - x(:n - 1) + x(:n - 1)**2/n
      fjac(1::2) = 2*x(:n - 1)/n - 1
      fjac(2::2) = 1
   end subroutine links

   subroutine miss(mode, nonln, x, objf, objgrd, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: nonln, nstate
      real(wp), intent(in) :: x(nonln)
      real(wp), intent(inout) :: objf, objgrd(nonln), ruser(*)
      objf = (x(1) - 2)**2
      objgrd = 0
      objgrd(1) = 2*(x(1) - 2)
   end subroutine miss

   subroutine evaluate(point)
      type(point_t), intent(inout) :: point
      integer :: mode, iuser(1), n
      real(wp) :: ruser(1)
      n = size(point%x)
      call links(mode, n - 1, n, 2*n - 2, point%x, point%constraints, point%jacobian, 0, iuser, ruser)
      call miss(mode, n, point%x, point%objective, point%gradient, 0, iuser, ruser)
   end subroutine evaluate

   subroutine solve_both(n, option)
      integer, intent(in) :: n
      character(len=*), intent(in) :: option
      type(problem_t) :: problem
      type(settings_t) :: settings
      type(result_t) :: result
      real(wp), allocatable :: a(:), bl(:), bu(:), xs(:), clamda(:)
      integer, allocatable :: ha(:), ka(:), istate(:)
      real(wp) :: z(1), ruser(1), rwsav(550), sinf, obj
      integer :: iz(1), iuser(1), iwsav(550), ns, miniz, minz, ninf, inform, ifail, j
      logical :: lwsav(20)
      character(len=80) :: cwsav(1)
      allocate (a(2*n - 2), bl(2*n - 1), bu(2*n - 1), xs(2*n - 1), clamda(2*n - 1), source=0.0_wp)
      allocate (istate(2*n - 1), source=0)
      ha = [(j, j, j=1, n - 1)]
      ka = [1, (2*j, j=1, n - 1), 2*n - 1]
      bl(:n) = -1.0e20_wp
      bu(:n) = 1.0e20_wp
      xs(:n) = 1
      ifail = 0
      call e04wbf("E04UGA", cwsav, 1, lwsav, 20, iwsav, 550, rwsav, 550, ifail)
      call e04uja("Crash Option 3", lwsav, iwsav, rwsav, inform)
      call e04uja("Major Feasibility Tolerance 1e-14", lwsav, iwsav, rwsav, inform)
      call e04uja("Elastic Weight 1e9", lwsav, iwsav, rwsav, inform)
      call e04uja(option, lwsav, iwsav, rwsav, inform)
      ifail = 1
      call e04uga(links, miss, n, n - 1, n - 1, 1, n, 0, 2*n - 2, a, ha, ka, bl, bu, "C", 1, ["        "], ns, xs, &
                  istate, clamda, miniz, minz, ninf, sinf, obj, iz, 2*n + 500, z, 501, iuser, ruser, lwsav, iwsav, &
                  rwsav, ifail)
      write (*, *) ifail, xs(1), xs(n)

      problem%x = spread(1, 1, n)
      problem%constraint_lower = bl(n + 1:)
      problem%constraint_upper = bu(n + 1:)
      problem%jacobian_rows = ha
      problem%jacobian_columns = [(j, j + 1, j=1, n - 1)]
      call settings%set(option)
      call solve(problem, result, evaluate, settings)
      if (result%success) write (*, *) result%status, result%x(1), result%x(n)
      if (.not. result%success) write (*, *) result%message
   end subroutine solve_both
end module chain

program long_chain
   use omp_lib, only: omp_get_thread_num
   use chain, only: solve_both
   implicit none (type, external)
   character(len=80) :: argument
   integer :: n
   call get_command_argument(1, argument)
   read (argument, *) n
   call get_command_argument(2, argument)
   !$omp parallel num_threads(2)
   if (omp_get_thread_num() == 1) call solve_both(n, argument)
   !$omp end parallel
end program long_chain
