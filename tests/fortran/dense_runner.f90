!> dense_runner ROUTINE PROBLEM HABIT [STEP ...] calls a dense routine through nag_library, and prints its results on
!> lines that start with @. A step is an option string, "file" for options on standard input, "solve", "restart" (x
!> back to the start), "identity" (R = I), "abandon", or NAME:VALUE to spoil an argument. One more solve follows.
!> Every array is on the heap with exactly its documented length, and every leading dimension is one too large.
program dense_runner
   ! allow(use-all)
   use dense_problems
   ! allow(use-all)
   use nag_library
   implicit none (type, external)
   character(len=80) :: routine, step, cwsav(5)
   real(wp), allocatable :: a(:, :), c(:), cjac(:, :), clamda(:), objgrd(:), r(:, :), x(:), work(:), f(:), fjac(:, :)
   integer, allocatable :: istate(:), iwork(:), needc(:)
   real(wp) :: objf, ruser(1), rwsav(475)
   integer :: m, k, j, iter, ifail, entry_ifail, inform, iuser(1), iwsav(610), lda, ldcj, ldr, liwork, lwork, value
   logical :: lwsav(120), saved, reverse

   call get_command_argument(1, routine)
   call get_command_argument(2, step)
   call get_command_argument(3, habit)
   call choose(step)
   saved = routine(6:6) == "a"
   reverse = routine(:5) == "e04uf"
   m = merge(0, size(ages), reverse .or. routine(:5) == "e04uc")
   lda = nclin + 1
   ldcj = ncnln + 1
   ldr = n + 1
   liwork = 3*n + nclin + 2*ncnln
   lwork = 2*n**2 + n*nclin + 2*n*ncnln + 20*n + 11*nclin + 21*ncnln + m*(n + 3) + merge(n + ncnln + 1, 0, reverse)
   allocate (a(lda, n), c(ncnln), cjac(ldcj, n), clamda(size(bl)), objgrd(n), r(ldr, n), work(lwork), f(m), &
             fjac(m + 1, n), istate(size(bl)), iwork(liwork), needc(ncnln))
   a(:nclin, :) = rows
   r(ldr, :) = 77
   x = start
   if (habit == "preloads") cjac(:ncnln, :2) = reshape([-1, 0, 0, 0, -1, 0], [3, 2])
   ruser = merge(1, 0, routine == "e04upf")
   entry_ifail = -1
   ifail = 0
   iwsav = 0
   if (saved .and. habit /= "no_e04wbf") call e04wbf(routine(:6), cwsav, 5, lwsav, 120, iwsav, 610, rwsav, 475, ifail)

   do k = 4, command_argument_count()
      call get_command_argument(k, step)
      if (index(step, ":") > 0) read (step(index(step, ":") + 1:), *) value
      select case (step(:index(trim(step) // ":", ":") - 1))
      case ("solve")
         call solve(huge(1))
      case ("abandon")
         call solve(5)
      case ("restart")
         x = start
      case ("identity")
         r(:n, :) = reshape([(merge(1, 0, mod(j, n + 1) == 1), j=1, n*n)], [n, n])
      case ("ifail")
         entry_ifail = value
      case ("n")
         n = value
      case ("lda")
         lda = value
      case ("ldr")
         ldr = value
      case ("liwork")
         liwork = value
      case ("lwork")
         lwork = value
      case ("bl")
         bl(2) = value
      case ("istate")
         istate(2) = value
      case ("advisory")
         call x04abf(1, value)
      case default
         call set_option()
      end select
   end do
   call solve(huge(1))
   deallocate (a, c, cjac, clamda, objgrd, r, x, work, f, fjac, istate, iwork, needc)
contains
   subroutine set_option()
      if (step == "file") then
         if (m == 0 .and. .not. saved) call e04udf(5, inform)
         if (m > 0 .and. .not. saved) call e04uqf(5, inform)
         if (m == 0 .and. saved) call e04uda(5, lwsav, iwsav, rwsav, inform)
         if (m > 0 .and. saved) call e04uqa(5, lwsav, iwsav, rwsav, inform)
      else
         if (m == 0 .and. .not. saved) call e04uef(step)
         if (m > 0 .and. .not. saved) call e04urf(step)
         if (m == 0 .and. saved) call e04uea(step, lwsav, iwsav, rwsav, inform)
         if (m > 0 .and. saved) call e04ura(step, lwsav, iwsav, rwsav, inform)
      end if
      if (saved .or. step == "file") call show("inform", [real(inform, wp)])
   end subroutine set_option

   subroutine solve(most_requests)
      integer, intent(in) :: most_requests
      calls = 0
      first_calls = 0
      ifail = entry_ifail
      select case (routine)
      case ("e04ucf")
         call nagf_opt_nlp1_solve_old(n, nclin, ncnln, lda, ldcj, ldr, a, bl, bu, confun, objfun, iter, istate, c, &
                                      cjac, clamda, objf, objgrd, r, x, iwork, liwork, work, lwork, iuser, ruser, ifail)
      case ("e04uca")
         call e04uca(n, nclin, ncnln, lda, ldcj, ldr, a, bl, bu, confun, objfun, iter, istate, c, cjac, clamda, objf, &
                     objgrd, r, x, iwork, liwork, work, lwork, iuser, ruser, lwsav, iwsav, rwsav, ifail)
      case ("e04usf")
         call e04usf(m, n, nclin, ncnln, lda, ldcj, m + 1, ldr, a, bl, bu, chlorine, confun, subfun, iter, istate, c, &
                     cjac, f, fjac, clamda, objf, r, x, iwork, liwork, work, lwork, iuser, ruser, ifail)
      case ("e04usa")
         call nagf_opt_lsq_gencon_deriv(m, n, nclin, ncnln, lda, ldcj, m + 1, ldr, a, bl, bu, chlorine, confun, &
                                        subfun, iter, istate, c, cjac, f, fjac, clamda, objf, r, x, iwork, liwork, &
                                        work, lwork, iuser, ruser, lwsav, iwsav, rwsav, ifail)
      case ("e04unf")
         call e04unf(m, n, nclin, ncnln, lda, ldcj, m + 1, ldr, a, bl, bu, chlorine, confun, old_subfun, iter, istate, &
                     c, cjac, f, fjac, clamda, objf, r, x, iwork, liwork, work, lwork, iuser, ruser, ifail)
      case ("e04upf")
         call e04upf(m, n, nclin, ncnln, lda, ldcj, m + 1, ldr, a, bl, bu, confun, old_subfun, iter, istate, c, cjac, &
                     f, fjac, clamda, objf, r, x, iwork, liwork, work, lwork, iuser, ruser, ifail)
      case default
         call communicate(most_requests)
         if (most_requests < huge(1)) return
      end select
      call show("ifail", [real(ifail, wp)])
      call show("protocol", real([calls, first_calls, least_mode, first_callback], wp))
      if (ifail == 9) return
      call show("iter", [real(iter, wp)])
      call show("objf", [objf])
      call show("x", x)
      call show("c", c)
      call show("istate", real(istate, wp))
      call show("clamda", clamda)
      call show("r", [transpose(r)])
      if (ifail /= 0) return
      call show("cjac", [transpose(cjac(:ncnln, :))])
      if (m == 0) call show("objgrd", objgrd)
      if (m > 0) call show("f", f)
      if (m > 0) call show("fjac", [transpose(fjac(:m, :))])
   end subroutine solve

   subroutine communicate(most_requests)
      integer, intent(in) :: most_requests
      integer :: irevcm, mode, requests
      irevcm = merge(3, 0, habit == "no_first_entry")
      do requests = 1, min(most_requests, 9999)
         if (saved) then
            call e04ufa(irevcm, n, nclin, ncnln, lda, ldcj, ldr, a, bl, bu, iter, istate, c, cjac, clamda, objf, &
                        objgrd, r, x, needc, iwork, liwork, work, lwork, cwsav, lwsav, iwsav, rwsav, ifail)
         else
            call e04uff(irevcm, n, nclin, ncnln, lda, ldcj, ldr, a, bl, bu, iter, istate, c, cjac, clamda, objf, &
                        objgrd, r, x, needc, iwork, liwork, work, lwork, ifail)
         end if
         if (irevcm == 0) exit
         mode = mod(irevcm - 1, 3)
         if (irevcm <= 3) call objfun(mode, n, x, objf, objgrd, merge(1, 0, calls(2) == 0), iuser, ruser)
         if (irevcm > 3) call confun(mode, ncnln, n, ldcj, needc, x, c, cjac, merge(1, 0, calls(1) == 0), iuser, ruser)
         if (mode < 0) irevcm = mode
      end do
   end subroutine communicate
end program dense_runner
