!> The protocol of the Fortran 77 dense routines with CONFUN and the three forms of OBJFUN.
module pynag_dense_callbacks
   use pynag_kinds, only: wp
   use pynag_dense_solve, only: dense_solve_t, stop_dense, callback_mode, asks_constraints
   implicit none (type, external)
   private
   public :: dense_confun, dense_objfun, subfunctions, old_subfunctions, dense_callbacks_t, serve

   abstract interface
      subroutine dense_confun(mode, ncnln, n, ldcj, needc, x, c, cjac, nstate, iuser, ruser)
         import :: wp
         implicit none (type, external)
         integer, intent(inout) :: mode, iuser(*)
         integer, intent(in) :: ncnln, n, ldcj, needc(*), nstate
         real(wp), intent(in) :: x(*)
         real(wp), intent(inout) :: c(*), cjac(ldcj, *), ruser(*)
      end subroutine dense_confun

      subroutine dense_objfun(mode, n, x, objf, objgrd, nstate, iuser, ruser)
         import :: wp
         implicit none (type, external)
         integer, intent(inout) :: mode, iuser(*)
         integer, intent(in) :: n, nstate
         real(wp), intent(in) :: x(*)
         real(wp), intent(inout) :: objf, objgrd(*), ruser(*)
      end subroutine dense_objfun

      !> Of E04USF and E04USA.
      subroutine subfunctions(mode, m, n, ldfj, needfi, x, f, fjac, nstate, iuser, ruser)
         import :: wp
         implicit none (type, external)
         integer, intent(inout) :: mode, iuser(*)
         integer, intent(in) :: m, n, ldfj, needfi, nstate
         real(wp), intent(in) :: x(*)
         real(wp), intent(inout) :: f(*), fjac(ldfj, *), ruser(*)
      end subroutine subfunctions

      !> Of E04UNF and E04UPF.
      subroutine old_subfunctions(mode, m, n, ldfj, x, f, fjac, nstate, iuser, ruser)
         import :: wp
         implicit none (type, external)
         integer, intent(inout) :: mode, iuser(*)
         integer, intent(in) :: m, n, ldfj, nstate
         real(wp), intent(in) :: x(*)
         real(wp), intent(inout) :: f(*), fjac(ldfj, *), ruser(*)
      end subroutine old_subfunctions
   end interface

   !> One of the last three is associated.
   type :: dense_callbacks_t
      procedure(dense_confun), pointer, nopass :: confun => null()
      procedure(dense_objfun), pointer, nopass :: objfun => null()
      procedure(subfunctions), pointer, nopass :: subfun => null()
      procedure(old_subfunctions), pointer, nopass :: old_subfun => null()
   end type dense_callbacks_t
contains
   !> The scalars are copies, so that a callback that writes to one does no harm.
   subroutine serve(callbacks, solve, ldcj, ldfj, needc, x, c, cjac, objf, fjac, iuser, ruser, f)
      type(dense_callbacks_t), intent(in) :: callbacks
      type(dense_solve_t), intent(inout) :: solve
      integer, value :: ldcj, ldfj
      integer, intent(inout) :: needc(*), iuser(*)
      real(wp), intent(in) :: x(*)
      real(wp), intent(inout) :: c(*), cjac(*), objf, fjac(*), ruser(*)
      real(wp), intent(inout), optional :: f(*)
      ! gfortran 12 passes no assumed-size array to a pointer that is a component.
      procedure(dense_confun), pointer :: confun
      procedure(dense_objfun), pointer :: objfun
      procedure(subfunctions), pointer :: subfun
      procedure(old_subfunctions), pointer :: old_subfun
      integer :: mode, nstate, m, n, ncnln, needfi
      mode = callback_mode(solve)
      nstate = merge(1, 0, solve%first_call)
      m = solve%sizes%m
      n = solve%sizes%n
      ncnln = solve%sizes%ncnln
      needfi = 0
      if (solve%asks == asks_constraints) then
         needc(:ncnln) = 1
         confun => callbacks%confun
         call confun(mode, ncnln, n, ldcj, needc, x, c, cjac, nstate, iuser, ruser)
      else if (associated(callbacks%objfun)) then
         objfun => callbacks%objfun
         call objfun(mode, n, x, objf, fjac, nstate, iuser, ruser)
      else if (associated(callbacks%subfun)) then
         subfun => callbacks%subfun
         call subfun(mode, m, n, ldfj, needfi, x, f, fjac, nstate, iuser, ruser)
      else
         old_subfun => callbacks%old_subfun
         call old_subfun(mode, m, n, ldfj, x, f, fjac, nstate, iuser, ruser)
      end if
      if (mode < 0) call stop_dense(solve, mode)
   end subroutine serve
end module pynag_dense_callbacks
