! Solves a family of problems with E04UGA, serially and then under OpenMP, each with its own option strings, and
! prints how many were solved, how many differ in any bit, and how many threads took part. Then it solves one inside
! each callback of another, and prints how many such solves there were and whether any bit of any answer changed.
module threaded_problems
   use, intrinsic :: iso_fortran_env, only: int64
   use nag_library, only: wp => nag_wp, nagf_opt_nlp1_init, nagf_opt_nlp1_sparse_option_string, &
                          nagf_opt_nlp1_sparse_solve
   implicit none (type, external)
   private
   public :: solve_one, n, inner_bits, inner_solves, inner_changed
   integer, parameter :: n = 12
   integer(int64) :: inner_bits(2*n + 4)
   integer :: inner_solves = 0
   logical :: inner_changed = .false.
contains
   subroutine ball(mode, ncnln, njnln, nnzjac, x, f, fjac, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: ncnln, njnln, nnzjac, nstate
      real(wp), intent(in) :: x(njnln)
      real(wp), intent(inout) :: f(ncnln), fjac(nnzjac), ruser(*)
      f = sum(x**2)
      fjac = 2*x
   end subroutine ball

   recursive subroutine valley(mode, nonln, x, objf, objgrd, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: nonln, nstate
      real(wp), intent(in) :: x(nonln)
      real(wp), intent(inout) :: objf, objgrd(nonln), ruser(*)
      integer(int64) :: bits(2*n + 4)
      if (iuser(1) > 0) then
         call solve_one(iuser(1), 0, bits)
         inner_solves = inner_solves + 1
         if (any(bits /= inner_bits)) inner_changed = .true.
      end if
      associate (gap => x(2:) - x(:n - 1)**2)
         objf = ruser(1)*sum(gap**2) + sum((1 - x)**2)
         objgrd = 2*(x - 1) + 2*ruser(1)*([0.0_wp, gap] - [2*gap*x(:n - 1), 0.0_wp])
      end associate
   end subroutine valley

   !> The bits of the answer, after IFAIL. The log is composed in full and sent to a silent unit.
   recursive subroutine solve_one(member, inner_member, bits)
      integer, intent(in) :: member, inner_member
      integer(int64), intent(out) :: bits(2*n + 4)
      real(wp) :: a(n), xs(n + 1), clamda(n + 1), z(600), ruser(1), rwsav(550), sinf, obj
      integer :: istate(n + 1), iz(600), iuser(1), iwsav(550), ns, miniz, minz, ninf, inform, ifail, j
      logical :: lwsav(20)
      character(len=80) :: cwsav(1), option
      ifail = 0
      call nagf_opt_nlp1_init("nlp1_sparse_solve", cwsav, 1, lwsav, 20, iwsav, 550, rwsav, 550, ifail)
      write (option, "(a, g14.7)") "Linesearch Tolerance = ", 0.1_wp*(1 + mod(member, 9))
      call nagf_opt_nlp1_sparse_option_string(option, lwsav, iwsav, rwsav, inform)
      write (option, "(a, i9)") "Print Level", 10*mod(member, 2)
      call nagf_opt_nlp1_sparse_option_string(option, lwsav, iwsav, rwsav, inform)
      call nagf_opt_nlp1_sparse_option_string("Optimality Tolerance 1d-6", lwsav, iwsav, rwsav, inform)
      if (mod(member, 3) == 0) call nagf_opt_nlp1_sparse_option_string("H Lim", lwsav, iwsav, rwsav, inform)
      a = 0
      xs = 0.1_wp
      clamda = 0
      istate = 0
      ruser = 1 + 0.25_wp*member
      iuser = inner_member
      ifail = 1
      call nagf_opt_nlp1_sparse_solve(ball, valley, n, 1, 1, n, n, 0, n, a, [(1, j=1, n)], [(j, j=1, n + 1)], &
                                      [(-2.0_wp, j=1, n + 1)], [(4.0_wp, j=1, n + 1)], "C", 1, ["        "], ns, xs, &
                                      istate, clamda, miniz, minz, ninf, sinf, obj, iz, 600, z, 600, iuser, ruser, &
                                      lwsav, iwsav, rwsav, ifail)
      bits = [int(ifail, int64), transfer([obj, xs, clamda], 0_int64, 2*n + 3)]
   end subroutine solve_one
end module threaded_problems

program threads
   use, intrinsic :: iso_fortran_env, only: int64
   use omp_lib, only: omp_get_thread_num
   use nag_library, only: x04abf
   use threaded_problems, only: solve_one, n, inner_bits, inner_solves, inner_changed
   implicit none (type, external)
   integer, parameter :: members = 64
   integer(int64) :: serial(2*n + 4, members), parallel(2*n + 4, members)
   integer :: k, thread(members)
   call x04abf(1, -1)
   do k = 1, members
      call solve_one(k, 0, serial(:, k))
   end do
   !$omp parallel do num_threads(4) schedule(static, 1)
   do k = 1, members
      thread(k) = omp_get_thread_num()
      call solve_one(k, 0, parallel(:, k))
   end do
   write (*, *) count(serial(1, :) == 0), count(any(serial /= parallel, dim=1)), maxval(thread) + 1
   inner_bits = serial(:, 2)
   call solve_one(1, 2, parallel(:, 1))
   write (*, *) inner_solves, count([inner_changed, parallel(:, 1) /= serial(:, 1)])
end program threads
