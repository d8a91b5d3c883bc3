!> The part of c/doors.c that calls nag_nlp_sol.
module nlp_door
   use, intrinsic :: iso_c_binding, only: c_int, wp => c_double
   use nag_nlp, only: nag_nlp_sol, nag_nlp_cntrl_init, nag_nlp_cntrl_dp
   use nag_error_handling, only: nag_error, nag_set_error
   implicit none (type, external)
   private

   interface
      subroutine answer(constraints, x, values, derivatives, down, across) bind(c)
         import :: c_int, wp
         implicit none (type, external)
         integer(c_int), intent(in), value :: constraints, down, across
         real(wp), intent(in) :: x(*)
         real(wp), intent(out) :: values(*), derivatives(*)
      end subroutine answer
   end interface
contains
   subroutine obj_fun(first_call, x, finish, obj_f, obj_grad)
      logical, intent(in) :: first_call
      real(wp), intent(in) :: x(:)
      logical, intent(inout) :: finish
      real(wp), intent(out) :: obj_f
      real(wp), intent(inout), optional :: obj_grad(:)
      real(wp) :: values(1), gradient(size(x))
      call answer(0, x, values, gradient, 0, 1)
      obj_f = values(1)
      if (present(obj_grad)) obj_grad = gradient
   end subroutine obj_fun

   subroutine con_fun(first_call, x, finish, needc, con_f, con_jac)
      logical, intent(in) :: first_call
      real(wp), intent(in) :: x(:)
      logical, intent(inout) :: finish
      integer, intent(in) :: needc(:)
      real(wp), intent(inout) :: con_f(:)
      real(wp), intent(inout), optional :: con_jac(:, :)
      real(wp) :: jacobian(size(con_f), size(x))
      call answer(1, x, con_f, jacobian, 1, size(con_f))
      if (present(con_jac)) con_jac = jacobian
   end subroutine con_fun

   subroutine solve_by_nag_nlp(n, nclin, ncnln, lda, a, bl, bu, x, clamda, code) bind(c)
      integer(c_int), intent(in), value :: n, nclin, ncnln, lda
      real(wp), intent(in) :: a(lda, n), bl(n + nclin + ncnln), bu(n + nclin + ncnln)
      real(wp), intent(inout) :: x(n), clamda(n + nclin + ncnln)
      integer(c_int), intent(out) :: code
      type(nag_nlp_cntrl_dp) :: control
      type(nag_error) :: error
      real(wp) :: objf
      integer :: last
      call nag_nlp_cntrl_init(control)
      control%list = .false.
      control%major_print_level = 0
      call nag_set_error(error, halt_level=4, print_level=4)
      last = n + nclin
      if (ncnln == 0) then
         call nag_nlp_sol(obj_fun, x, objf, x_lower=bl(:n), x_upper=bu(:n), a=a(:nclin, :), lin_lower=bl(n + 1:), &
                          lin_upper=bu(n + 1:), x_lambda=clamda(:n), lin_lambda=clamda(n + 1:), control=control, &
                          error=error)
      else
         call nag_nlp_sol(obj_fun, x, objf, x_lower=bl(:n), x_upper=bu(:n), a=a(:nclin, :), lin_lower=bl(n + 1:last), &
                          lin_upper=bu(n + 1:last), num_nlin_con=ncnln, con_fun=con_fun, nlin_lower=bl(last + 1:), &
                          nlin_upper=bu(last + 1:), x_lambda=clamda(:n), lin_lambda=clamda(n + 1:last), &
                          nlin_lambda=clamda(last + 1:), control=control, error=error)
      end if
      code = error%code
   end subroutine solve_by_nag_nlp
end module nlp_door
