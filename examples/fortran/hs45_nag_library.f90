! A legacy driver in free form: `use nag_library`, the thread-safe routines, options from strings and from a file.
! Problem 45 of Hock and Schittkowski has only bounds, so its matrix is the dummy free row.
module hs45_functions
   use nag_library, only: nag_wp
   implicit none (type, external)
   private
   public :: objfun
contains
   subroutine objfun(mode, nonln, x, objf, objgrd, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: nonln, nstate
      real(nag_wp), intent(in) :: x(nonln)
      real(nag_wp), intent(out) :: objf
      real(nag_wp), intent(inout) :: objgrd(nonln), ruser(*)
      integer :: j
      objf = 2 - product(x)/ruser(1)
      if (mode == 0) return
      objgrd = [(-product(x(:j - 1))*product(x(j + 1:))/ruser(1), j=1, nonln)]
   end subroutine objfun
end module hs45_functions

program hs45
   use nag_library, only: nag_wp, e04uga, e04ugm, e04uha, e04uja, e04wbf
   use hs45_functions, only: objfun
   implicit none (type, external)
   integer, parameter :: n = 5, m = 1, work = 1000
   real(nag_wp) :: a(1), bl(n + m), bu(n + m), xs(n + m), clamda(n + m), z(work), ruser(1), rwsav(550), sinf, obj
   integer :: istate(n + m), iz(work), iuser(1), iwsav(550), ns, miniz, minz, ninf, inform, ifail, unit
   logical :: lwsav(20)
   character(len=80) :: cwsav(1)
   character(len=8) :: names(1)

   ifail = 0
   call e04wbf("E04UGA", cwsav, 1, lwsav, 20, iwsav, 550, rwsav, 550, ifail)
   call e04uja("Verify Level = -1", lwsav, iwsav, rwsav, inform)
   call e04uja("Major Iteration Limit = 25", lwsav, iwsav, rwsav, inform)
   call e04uja("Infinite Bound Size = 1.0D+25", lwsav, iwsav, rwsav, inform)
   open (newunit=unit, status="scratch", action="readwrite")
   write (unit, "(a)") "Begin", "  Check Frequency = 25", "  Crash Tolerance = 0.05", "  Print Level = 1", "End"
   rewind (unit)
   call e04uha(unit, lwsav, iwsav, rwsav, inform)
   if (inform /= 0) stop 1

   a = 0
   bl = [spread(0.0_nag_wp, 1, n), -1.0e26_nag_wp]
   bu = [real(nag_wp) :: 1, 2, 3, 4, 5, 1.0e26_nag_wp]
   xs = 2
   istate = 0
   ruser = 120
   call e04uga(e04ugm, objfun, n, m, 0, n, 0, -1, 1, a, [1], [1, 2, 2, 2, 2, 2], bl, bu, "C", 1, names, ns, xs, &
               istate, clamda, miniz, minz, ninf, sinf, obj, iz, work, z, work, iuser, ruser, lwsav, iwsav, rwsav, &
               ifail)
   write (*, "(/1x, a, f14.6)") "objective:", obj
   write (*, "(1x, a, *(f14.6))") "values:", xs
   write (*, "(1x, a, *(f14.6))") "multipliers:", clamda
   write (*, "(1x, a, *(i3))") "states:", istate
end program hs45
