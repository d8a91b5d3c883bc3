!> The body that E04UGF and E04UGA share: check, translate, run the engine with callbacks and printing, and return.
module pynag_sparse_driver
   use pynag_kinds, only: wp
   use pynag_problem, only: problem_t, start_t, result_t
   use pynag_settings, only: settings_t
   use pynag_status, only: status_stopped
   use pynag_exchange, only: request_done, request_functions
   use pynag_solver, only: solver_t, begin, advance, get_result
   use pynag_resolution, only: printing_t, printing_from
   use pynag_sparse_resolution, only: sparse_settings
   use pynag_text, only: as_text
   use pynag_lines, only: lines_t, to_advisory
   use pynag_fields, only: whole
   use pynag_outcome, only: outcome_message
   use pynag_sparse_report, only: report_t, open_report, report_journal, close_report, name_length
   use pynag_data_checks, only: fault_length, check_range
   use pynag_sparse_arguments, only: sparse_sizes_t, check_sizes, check_data, build_problem, build_start, &
                                     sparse_ifail, last_call_due, return_result, ifail_invalid, ifail_out_of_memory
   use pynag_sparse_callbacks, only: confun_interface, objfun_interface, callbacks_t, serve, make_last_calls
   use pynag_units, only: advisory_unit, send_lines, set_ifail
   use pynag_routine, only: routine_t
   implicit none (type, external)
   private
   public :: solve_sparse

   !> The engine has its own memory. The least lengths that the manual allows are its workspace query, which must
   !> return without solving, so MINIZ and MINZ are one more.
   integer, parameter :: least_workspace = 500
   integer, parameter :: ifail_short_iz = 15, ifail_short_z = 16

   !> One call, in the engine's terms.
   type :: job_t
      type(printing_t) :: printing
      type(settings_t) :: settings
      type(problem_t) :: problem
      type(start_t) :: start
      type(report_t) :: report
      type(callbacks_t) :: callbacks
   end type job_t
contains
   !> The arrays are assumed-size because their lengths mean nothing until the sizes have been checked.
   subroutine solve_sparse(routine, confun, objfun, sizes, a, ha, ka, bl, bu, start, nname, names, ns, xs, istate, &
                           clamda, miniz, minz, ninf, sinf, obj, leniz, lenz, iuser, ruser, ifail)
      type(routine_t), intent(in) :: routine
      procedure(confun_interface) :: confun
      procedure(objfun_interface) :: objfun
      type(sparse_sizes_t), intent(in) :: sizes
      real(wp), intent(inout) :: a(*), xs(*), clamda(*), ruser(*)
      integer, intent(in) :: ha(*), ka(*), nname, leniz, lenz
      real(wp), intent(in) :: bl(*), bu(*)
      character(len=1), intent(in) :: start
      character(len=name_length), intent(in) :: names(*)
      integer, intent(inout) :: ns, istate(*), iuser(*), ifail
      integer, intent(out) :: miniz, minz, ninf
      real(wp), intent(out) :: sinf, obj
      type(job_t) :: job
      type(result_t) :: result
      character(len=fault_length) :: fault
      integer :: code, total
      logical :: failed

      ninf = 0
      sinf = 0
      obj = 0
      miniz = least_workspace + 1
      minz = least_workspace + 1
      fault = routine%fault
      if (fault == "") call check_sizes(sizes, start, nname, fault)
      if (fault == "") then
         total = sizes%n + sizes%m
         miniz = max(miniz, total + 1)
         job%printing = printing_from(routine%options, routine%print_level)
         job%settings = sparse_settings(routine%options, job%printing, sizes%ncnln, sizes%nonln, sizes%njnln)
         call check_data(sizes, a(:sizes%nnz), ha(:sizes%nnz), ka(:sizes%n + 1), bl(:total), bu(:total), start, &
                         xs(:total), istate(:total), clamda(:total), job%settings%infinite_bound, fault)
         call check_range("LENIZ", leniz, miniz - 1, huge(1), "LENIZ >= max(500, N + M)", fault)
         call check_range("LENZ", lenz, minz - 1, huge(1), "LENZ >= 500", fault)
      end if
      if (fault /= "") then
         call set_ifail(routine%name, ifail_invalid, "On entry, " // trim(fault) // ".", ifail)
         return
      end if

      failed = .false.
      call build_problem(sizes, a(:sizes%nnz), ha(:sizes%nnz), ka(:sizes%n + 1), bl(:total), bu(:total), &
                         job%problem, failed)
      call build_start(sizes, start, xs(:total), istate(:total), clamda(:total), job%start, failed)
      if (failed) then
         call set_ifail(routine%name, ifail_out_of_memory, "Memory ran out.", ifail)
         return
      end if
      if (nname == 1) call announce(routine%name, job)
      if (nname > 1) call announce(routine%name, job, names(:total))
      if (.not. workspace_accepted(routine%name, job, leniz, lenz, miniz, minz, ifail)) return

      job%callbacks%confun => confun
      job%callbacks%objfun => objfun
      call run(job, sizes, iuser, ruser, result, code)
      call return_result(sizes, result, ha(:sizes%nnz), ka(:sizes%n + 1), a(:sizes%nnz), ns, xs(:total), &
                         istate(:total), clamda(:total), ninf, sinf, obj)
      if (result%status == status_stopped) then
         call set_ifail(routine%name, code, "CONFUN or OBJFUN set MODE = " // as_text(code) // ".", ifail)
      else
         call set_ifail(routine%name, code, outcome_message(result, job%settings), ifail)
      end if
   end subroutine solve_sparse

   subroutine announce(routine, job, names)
      character(len=*), intent(in) :: routine
      type(job_t), intent(inout) :: job
      character(len=name_length), intent(in), optional :: names(:)
      call open_report(job%report, routine, job%printing, job%printing%monitoring_unit == advisory_unit, job%problem, &
                       job%settings, job%start%warm, names)
   end subroutine announce

   !> Sends the opening lines of the report, which end with the answer to a workspace query.
   logical function workspace_accepted(routine, job, leniz, lenz, miniz, minz, ifail) result(accepted)
      character(len=*), intent(in) :: routine
      type(job_t), intent(inout) :: job
      integer, intent(in) :: leniz, lenz, miniz, minz
      integer, intent(inout) :: ifail
      if (job%printing%major_level >= 1) call add_workspace(job%report%lines, leniz, lenz, miniz, minz)
      call send_lines(job%report%lines, advisory_unit, job%printing%monitoring_unit)
      accepted = leniz >= miniz .and. lenz >= minz
      if (accepted) return
      call set_ifail(routine, merge(ifail_short_iz, ifail_short_z, leniz < miniz), "To solve the problem, LENIZ " // &
                     "must be at least " // as_text(miniz) // " and LENZ at least " // as_text(minz) // ".", ifail)
   end function workspace_accepted

   pure subroutine add_workspace(lines, leniz, lenz, miniz, minz)
      type(lines_t), intent(inout) :: lines
      integer, intent(in) :: leniz, lenz, miniz, minz
      call lines%add_heading(to_advisory, " Workspace provided is                 IZ(" // whole(leniz, 8) // &
                             "),  Z(" // whole(lenz, 8) // ").")
      call lines%add(to_advisory, " To start solving the problem we need  IZ(" // whole(miniz, 8) // &
                     "),  Z(" // whole(minz, 8) // ").")
   end subroutine add_workspace

   subroutine run(job, sizes, iuser, ruser, result, code)
      type(job_t), intent(inout) :: job
      type(sparse_sizes_t), intent(in) :: sizes
      integer, intent(inout) :: iuser(*)
      real(wp), intent(inout) :: ruser(*)
      type(result_t), intent(out) :: result
      integer, intent(out) :: code
      type(solver_t) :: solver
      call begin(solver, job%problem, job%start, job%settings)
      do
         call advance(solver)
         call report_journal(job%report, solver%journal)
         call send_lines(job%report%lines, advisory_unit, job%printing%monitoring_unit)
         select case (solver%exchange%request)
         case (request_functions)
            call serve(job%callbacks, sizes, solver%exchange, iuser, ruser)
         case (request_done)
            exit
         end select
      end do
      call get_result(solver, result)
      code = sparse_ifail(result%status, job%callbacks%mode)
      call close_report(job%report, job%problem, solver%settings, result)
      call send_lines(job%report%lines, advisory_unit, job%printing%monitoring_unit)
      if (last_call_due(code)) then
         call make_last_calls(job%callbacks, sizes, solver%exchange, result%x(:sizes%n), 2 + code, iuser, ruser)
      end if
   end subroutine run
end module pynag_sparse_driver
