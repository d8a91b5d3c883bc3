!> The Fortran 90 library's interface to the dense solver.
module nag_nlp
   use pynag_kinds, only: wp
   use pynag_status, only: status_out_of_memory
   use pynag_text, only: as_text
   use pynag_data_checks, only: fault_length
   use pynag_dense_arrays, only: dense_arrays_t
   use pynag_dense_arguments, only: check_dense_data
   use pynag_dense_solve, only: dense_solve_t, begin_dense, step_dense, stop_dense, asks_nothing_more, &
                                asks_constraints, asks_objective
   use pynag_nlp_control, only: nag_nlp_cntrl_dp, nag_nlp_cntrl_init, printing_of
   use nag_error_handling, only: nag_error, nag_set_error
   use pynag_unit_output, only: write_lines
   use pynag_nlp_errors, only: raise, code_of_ifail, code_stopped, code_invalid_value, code_invalid_shape, &
                               code_out_of_memory
   use pynag_nlp_arguments, only: call_t, fail, require, check_shape, prepare, take_piece, return_piece, variables, &
                                  linear, nonlinear
   implicit none (type, external)
   private
   public :: nag_nlp_sol, nag_nlp_cntrl_init, nag_nlp_cntrl_dp, nag_error, nag_set_error

   abstract interface
      subroutine obj_fun_interface(first_call, x, finish, obj_f, obj_grad)
         import :: wp
         implicit none (type, external)
         logical, intent(in) :: first_call
         real(wp), intent(in) :: x(:)
         logical, intent(inout) :: finish
         real(wp), intent(out) :: obj_f
         real(wp), intent(inout), optional :: obj_grad(:)
      end subroutine obj_fun_interface

      subroutine con_fun_interface(first_call, x, finish, needc, con_f, con_jac)
         import :: wp
         implicit none (type, external)
         logical, intent(in) :: first_call
         real(wp), intent(in) :: x(:)
         logical, intent(inout) :: finish
         integer, intent(in) :: needc(:)
         real(wp), intent(inout) :: con_f(:)
         real(wp), intent(inout), optional :: con_jac(:, :)
      end subroutine con_fun_interface
   end interface
contains
   subroutine nag_nlp_sol(obj_fun, x, obj_f, obj_deriv, obj_grad, x_lower, x_upper, a, lin_lower, lin_upper, &
                          num_nlin_con, con_fun, con_deriv, con_f, con_jac, nlin_lower, nlin_upper, cold_start, &
                          x_state, lin_state, nlin_state, x_lambda, lin_lambda, nlin_lambda, r, major_iter, &
                          minor_iter, control, error)
      procedure(obj_fun_interface) :: obj_fun
      real(wp), intent(inout), target :: x(:)
      real(wp), intent(out), target :: obj_f
      logical, intent(in), optional :: obj_deriv, con_deriv, cold_start
      real(wp), intent(out), optional :: obj_grad(:), con_f(:), con_jac(:, :), x_lambda(:), lin_lambda(:)
      real(wp), intent(in), optional :: x_lower(:), x_upper(:), lin_lower(:), lin_upper(:), nlin_lower(:), nlin_upper(:)
      real(wp), intent(in), optional, target :: a(:, :)
      integer, intent(in), optional :: num_nlin_con
      procedure(con_fun_interface), optional :: con_fun
      integer, intent(inout), optional :: x_state(:), lin_state(:), nlin_state(:)
      real(wp), intent(inout), optional :: nlin_lambda(:)
      real(wp), intent(inout), optional, target :: r(:, :)
      integer, intent(out), optional :: major_iter, minor_iter
      type(nag_nlp_cntrl_dp), intent(in), optional :: control
      type(nag_error), intent(inout), optional :: error
      type(call_t), target :: this
      type(dense_arrays_t) :: arrays
      logical :: warm

      obj_f = 0
      warm = .not. given_or_true(cold_start)
      if (present(control)) this%control = control
      this%sizes%n = size(x)
      if (present(a)) this%sizes%nclin = size(a, 1)
      if (present(num_nlin_con)) this%sizes%ncnln = num_nlin_con
      associate (n => this%sizes%n, nclin => this%sizes%nclin, ncnln => this%sizes%ncnln)
         if (n < 1) call fail(this, code_invalid_shape, "x has no elements")
         if (ncnln < 0) call fail(this, code_invalid_value, "num_nlin_con = " // as_text(ncnln) // " is negative")
         call require(this, "num_nlin_con", present(num_nlin_con), present(con_fun), "con_fun is present")
         call require(this, "con_fun", present(con_fun), ncnln > 0, "num_nlin_con is positive")
         call require(this, "con_fun", present(con_fun), present(con_deriv) .or. present(con_f) .or. present(con_jac) &
                      .or. present(nlin_lower) .or. present(nlin_upper) .or. present(nlin_state) .or. &
                      present(nlin_lambda), "an argument for nonlinear constraints is present")
         call require(this, "a", present(a), present(lin_lower) .or. present(lin_upper) .or. present(lin_state) .or. &
                      present(lin_lambda), "an argument for linear constraints is present")
         call require(this, "x_state", present(x_state), warm, "cold_start is false")
         call require(this, "lin_state", present(lin_state), warm .and. nclin > 0, "cold_start is false")
         call require(this, "nlin_state", present(nlin_state), warm .and. ncnln > 0, "cold_start is false")
         call require(this, "nlin_lambda", present(nlin_lambda), warm .and. ncnln > 0, "cold_start is false")
         call require(this, "r", present(r), warm, "cold_start is false")
         if (present(a)) call check_shape(this, "a", shape(a), [nclin, n])
         if (present(r)) call check_shape(this, "r", shape(r), [n, n])
         if (present(obj_grad)) call check_shape(this, "obj_grad", shape(obj_grad), [n])
         if (present(con_f)) call check_shape(this, "con_f", shape(con_f), [ncnln])
         if (present(con_jac)) call check_shape(this, "con_jac", shape(con_jac), [ncnln, n])
      end associate
      call prepare(this, given_or_true(obj_deriv), given_or_true(con_deriv), warm)
      call take_piece(this, variables, "x", x_lower, x_upper, x_state, x_lambda)
      call take_piece(this, linear, "lin", lin_lower, lin_upper, lin_state, lin_lambda)
      call take_piece(this, nonlinear, "nlin", nlin_lower, nlin_upper, nlin_state, nlin_lambda)

      arrays%x => x
      arrays%objf => obj_f
      if (present(a)) arrays%a%stored => a
      if (present(r)) arrays%r%stored => r
      if (this%code == 0) call run(this, arrays, obj_fun, con_fun)
      if (this%code < code_invalid_value) then
         if (present(obj_grad)) obj_grad = this%gradient(1, :)
         if (present(con_f)) con_f = this%c
         if (present(con_jac)) con_jac = this%cjac
         call return_piece(this, variables, x_state, x_lambda)
         call return_piece(this, linear, lin_state, lin_lambda)
         call return_piece(this, nonlinear, nlin_state, nlin_lambda)
      end if
      if (present(major_iter)) major_iter = this%major_iterations
      if (present(minor_iter)) minor_iter = this%minor_iterations
      call raise(this%code, this%message, error)
   end subroutine nag_nlp_sol

   pure logical function given_or_true(flag)
      logical, intent(in), optional :: flag
      given_or_true = .true.
      if (present(flag)) given_or_true = flag
   end function given_or_true

   subroutine run(this, arrays, obj_fun, con_fun)
      type(call_t), intent(inout), target :: this
      type(dense_arrays_t), intent(inout) :: arrays
      procedure(obj_fun_interface) :: obj_fun
      procedure(con_fun_interface), optional :: con_fun
      type(dense_solve_t) :: solve
      character(len=fault_length) :: fault
      logical :: finish
      arrays%bl => this%bl
      arrays%bu => this%bu
      arrays%istate => this%istate
      arrays%clamda => this%clamda
      arrays%c => this%c
      arrays%cjac%stored => this%cjac
      arrays%fjac%stored => this%gradient
      fault = ""
      call check_dense_data(this%sizes, this%settings, arrays, fault)
      call fail(this, code_invalid_value, fault)
      if (this%code /= 0) return

      call begin_dense(solve, "nag_nlp_sol", this%sizes, this%settings, printing_of(this%control), arrays)
      this%needc = 1
      do while (solve%asks /= asks_nothing_more)
         call step_dense(solve, arrays)
         call write_lines(solve%report%lines, this%control%unit, this%control%unit)
         finish = .false.
         if (solve%asks == asks_constraints) this%c = 0
         if (solve%asks == asks_constraints .and. solve%wants_derivative) then
            call con_fun(solve%first_call, arrays%x, finish, this%needc, this%c, this%cjac)
         else if (solve%asks == asks_constraints) then
            call con_fun(solve%first_call, arrays%x, finish, this%needc, this%c)
         else if (solve%asks == asks_objective .and. solve%wants_derivative) then
            call obj_fun(solve%first_call, arrays%x, finish, arrays%objf, this%gradient(1, :))
         else if (solve%asks == asks_objective) then
            call obj_fun(solve%first_call, arrays%x, finish, arrays%objf)
         end if
         if (finish) call stop_dense(solve, -1)
      end do
      this%major_iterations = solve%result%major_iterations
      this%minor_iterations = solve%result%minor_iterations
      this%message = solve%message(:fault_length)
      this%code = merge(code_out_of_memory, code_stopped, solve%result%status == status_out_of_memory)
      if (solve%ifail >= 0) this%code = code_of_ifail(solve%ifail)
   end subroutine run
end module nag_nlp
