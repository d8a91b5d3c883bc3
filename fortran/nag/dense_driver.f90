!> The bodies that the Fortran 77 dense routines share: one with callbacks, and one for reverse communication.
!> Arrays are assumed-size because their lengths mean nothing until the sizes have been checked.
module pynag_dense_driver
   use, intrinsic :: iso_c_binding, only: c_intptr_t, c_null_ptr, c_loc, c_f_pointer
   use pynag_kinds, only: wp
   use pynag_status, only: status_stopped
   use pynag_keywords, only: options_t
   use pynag_resolution, only: printing_t, printing_from
   use pynag_dense_resolution, only: dense_sizes_t, dense_settings_t, dense_settings
   use pynag_text, only: as_text
   use pynag_lines, only: lines_t, to_advisory
   use pynag_fields, only: whole
   use pynag_dense_tables, only: add_vector
   use pynag_dense_report, only: dense_printing
   use pynag_data_checks, only: fault_length, check_range
   use pynag_units, only: advisory_unit, send_lines, set_ifail
   use pynag_option_store, only: store_t, family_t, unpack_store, uninitialised
   use pynag_dense_arrays, only: dense_arrays_t
   use pynag_dense_arguments, only: check_dense_sizes, check_dense_data, least_workspace, ifail_invalid, &
                                    ifail_out_of_memory
   use pynag_dense_solve, only: dense_solve_t, begin_dense, step_dense, stop_dense, irevcm_of, asks_attention, &
                                asks_constraints, asks_nothing_more
   use pynag_dense_callbacks, only: dense_callbacks_t, serve
   implicit none (type, external)
   private
   public :: routine_t, lengths_t, f_routine, a_routine, solve_with_callbacks, resume_remembered, resume_saved

   type :: routine_t
      character(len=6) :: name
      type(options_t) :: options
      integer :: print_level  !< its default
      character(len=80) :: fault = ""  !< of its save arrays
   end type routine_t

   type :: lengths_t
      integer :: lda, ldcj, ldfj, ldr, liwork, lwork
   end type lengths_t

   !> E04UFF's solve, which the routine is specified to remember, and the number by which IWORK(1) claims it.
   type(dense_solve_t), pointer :: remembered => null()
   integer :: remembered_ticket = 0
contains
   type(routine_t) function f_routine(name, store) result(routine)
      character(len=6), intent(in) :: name
      type(store_t), intent(inout) :: store
      store%heading_shown = .false.
      routine = routine_t(name, store%options, 10)
   end function f_routine

   pure type(routine_t) function a_routine(family, lwsav, iwsav, rwsav) result(routine)
      type(family_t), intent(in) :: family
      logical, intent(in) :: lwsav(*)
      integer, intent(in) :: iwsav(*)
      real(wp), intent(in) :: rwsav(*)
      type(store_t) :: store
      logical :: prepared
      call unpack_store(family, lwsav, iwsav, rwsav, store, prepared)
      routine = routine_t(family%routine, store%options, 0)
      if (.not. prepared) routine%fault = uninitialised(family)
   end function a_routine

   !> For an objective that is not a sum of squares, f is absent and fjac is OBJGRD.
   subroutine solve_with_callbacks(routine, sizes, lengths, callbacks, a, bl, bu, iter, istate, c, cjac, clamda, objf, &
                                   fjac, r, x, needc, iuser, ruser, ifail, f, y)
      type(routine_t), intent(in) :: routine
      type(dense_sizes_t), intent(in) :: sizes
      type(lengths_t), intent(in) :: lengths
      type(dense_callbacks_t), intent(in) :: callbacks
      real(wp), intent(in), target :: a(*), bl(*), bu(*)
      integer, intent(inout), target :: iter, istate(*), needc(*), iuser(*), ifail
      real(wp), intent(inout), target :: c(*), cjac(*), clamda(*), objf, fjac(*), r(*), x(*), ruser(*)
      real(wp), intent(inout), target, optional :: f(*)
      real(wp), intent(in), target, optional :: y(*)
      type(dense_arrays_t) :: arrays
      type(dense_solve_t) :: solve
      iter = 0
      if (.not. sizes_accepted(routine, sizes, lengths, present(f), .false., ifail)) return
      call view(sizes, lengths, a, bl, bu, istate, c, cjac, clamda, objf, fjac, r, x, arrays)
      if (present(f)) arrays%f => f(:sizes%m)
      if (present(y)) arrays%y => y(:sizes%m)
      if (.not. begun(routine, sizes, lengths, .false., arrays, solve, ifail)) return
      do
         call step_and_print(solve, arrays)
         if (solve%asks == asks_nothing_more) exit
         call serve(callbacks, solve, lengths%ldcj, lengths%ldfj, needc, x, c, cjac, objf, fjac, iuser, ruser, f)
      end do
      call conclude(routine, solve, "CONFUN or OBJFUN set MODE = ", iter, ifail)
   end subroutine solve_with_callbacks

   !> E04UFF. A new solve takes the place of one that was abandoned.
   subroutine resume_remembered(routine, irevcm, sizes, lengths, a, bl, bu, iter, istate, c, cjac, clamda, objf, &
                                objgrd, r, x, needc, iwork, ifail)
      type(routine_t), intent(in) :: routine
      type(dense_sizes_t), intent(in) :: sizes
      type(lengths_t), intent(in) :: lengths
      real(wp), intent(in) :: a(*), bl(*), bu(*)
      integer, intent(inout) :: irevcm, iter, istate(*), needc(*), iwork(*), ifail
      real(wp), intent(inout) :: c(*), cjac(*), clamda(*), objf, objgrd(*), r(*), x(*)
      type(dense_solve_t), pointer :: solve
      logical :: owner
      owner = irevcm == 0
      if (.not. owner .and. associated(remembered)) owner = iwork(1) == remembered_ticket
      if (irevcm == 0) remembered_ticket = mod(remembered_ticket, huge(1) - 1) + 1
      solve => null()
      if (owner) solve => remembered
      call resume(routine, solve, irevcm, sizes, lengths, a, bl, bu, iter, istate, c, cjac, clamda, objf, objgrd, r, &
                  x, needc, ifail)
      if (owner) remembered => solve
      if (associated(solve)) iwork(1) = remembered_ticket
   end subroutine resume_remembered

   !> E04UFA. slot is part of IWSAV, which E04WBF cleared. It holds the address of the solve, and its own address, so
   !> that a copy of IWSAV does not free the solve of the original.
   subroutine resume_saved(routine, irevcm, sizes, lengths, a, bl, bu, iter, istate, c, cjac, clamda, objf, objgrd, r, &
                           x, needc, slot, ifail)
      type(routine_t), intent(in) :: routine
      type(dense_sizes_t), intent(in) :: sizes
      type(lengths_t), intent(in) :: lengths
      real(wp), intent(in) :: a(*), bl(*), bu(*)
      integer, intent(inout) :: irevcm, iter, istate(*), needc(*), ifail
      integer, intent(inout), target :: slot(4)
      real(wp), intent(inout) :: c(*), cjac(*), clamda(*), objf, objgrd(*), r(*), x(*)
      type(dense_solve_t), pointer :: solve
      integer(c_intptr_t) :: kept(2), here
      solve => null()
      here = transfer(c_loc(slot), here)
      kept = 0
      if (routine%fault == "") kept = transfer(slot, kept, 2)
      if (kept(1) /= 0 .and. (irevcm /= 0 .or. kept(2) == here)) call c_f_pointer(transfer(kept(1), c_null_ptr), solve)
      call resume(routine, solve, irevcm, sizes, lengths, a, bl, bu, iter, istate, c, cjac, clamda, objf, objgrd, r, &
                  x, needc, ifail)
      if (routine%fault /= "") return
      slot = 0
      if (associated(solve)) slot = transfer([transfer(c_loc(solve), here), here], slot, 4)
   end subroutine resume_saved

   !> IFAIL changes only on the final exit, because callers set it once. The solve is gone by then.
   subroutine resume(routine, solve, irevcm, sizes, lengths, a, bl, bu, iter, istate, c, cjac, clamda, objf, objgrd, &
                     r, x, needc, ifail)
      type(routine_t), intent(in) :: routine
      type(dense_solve_t), pointer, intent(inout) :: solve
      type(dense_sizes_t), intent(in) :: sizes
      type(lengths_t), intent(in) :: lengths
      real(wp), intent(in), target :: a(*), bl(*), bu(*)
      integer, intent(inout), target :: irevcm, iter, istate(*), needc(*), ifail
      real(wp), intent(inout), target :: c(*), cjac(*), clamda(*), objf, objgrd(*), r(*), x(*)
      type(dense_arrays_t) :: arrays
      logical :: running
      integer :: status
      running = sizes_accepted(routine, sizes, lengths, .false., .true., ifail)
      if (running) call view(sizes, lengths, a, bl, bu, istate, c, cjac, clamda, objf, objgrd, r, x, arrays)
      if (running .and. irevcm == 0) then
         iter = 0
         status = 0
         if (.not. associated(solve)) allocate (solve, stat=status)
         if (status /= 0) call set_ifail(routine%name, ifail_out_of_memory, "Memory ran out.", ifail)
         running = status == 0
         if (running) running = begun(routine, sizes, lengths, .true., arrays, solve, ifail)
      else if (running) then
         running = accepted(routine, reentry_fault(solve, irevcm, sizes), ifail)
         if (running .and. irevcm < 0) call stop_dense(solve, irevcm)
      end if
      irevcm = 0
      if (running) then
         call step_and_print(solve, arrays)
         irevcm = irevcm_of(solve)
         if (solve%asks == asks_constraints) needc(:sizes%ncnln) = 1
         if (irevcm == 0) call conclude(routine, solve, "The caller set IREVCM = ", iter, ifail)
      end if
      if (irevcm == 0 .and. associated(solve)) deallocate (solve)
   end subroutine resume

   pure character(len=fault_length) function reentry_fault(solve, irevcm, sizes) result(fault)
      type(dense_solve_t), pointer, intent(in) :: solve
      integer, intent(in) :: irevcm
      type(dense_sizes_t), intent(in) :: sizes
      fault = ""
      if (.not. associated(solve)) then
         fault = "IREVCM = " // as_text(irevcm) // ", but these arrays have no solve under way: it must be 0 at first"
      else if (irevcm > 0 .and. irevcm /= irevcm_of(solve)) then
         fault = "IREVCM = " // as_text(irevcm) // ", but it must stay " // as_text(irevcm_of(solve)) // &
                 " or be negative"
      else if (any([sizes%n, sizes%nclin, sizes%ncnln] /= [solve%sizes%n, solve%sizes%nclin, solve%sizes%ncnln])) then
         fault = "N, NCLIN or NCNLN has changed since the solve began"
      end if
   end function reentry_fault

   logical function accepted(routine, fault, ifail)
      type(routine_t), intent(in) :: routine
      character(len=*), intent(in) :: fault
      integer, intent(inout) :: ifail
      accepted = fault == ""
      if (.not. accepted) call set_ifail(routine%name, ifail_invalid, "On entry, " // trim(fault) // ".", ifail)
   end function accepted

   !> A workspace query is a workspace that is too short, at a positive print level.
   logical function sizes_accepted(routine, sizes, lengths, least_squares, reverse, ifail)
      type(routine_t), intent(in) :: routine
      type(dense_sizes_t), intent(in) :: sizes
      type(lengths_t), intent(in) :: lengths
      logical, intent(in) :: least_squares, reverse
      integer, intent(inout) :: ifail
      character(len=fault_length) :: fault
      type(printing_t) :: levels
      type(lines_t) :: lines
      integer :: least(2)
      fault = routine%fault
      call check_dense_sizes(sizes, least_squares, fault)
      call check_range("LDA", lengths%lda, max(1, sizes%nclin), huge(1), "LDA >= max(1, NCLIN)", fault)
      call check_range("LDCJ", lengths%ldcj, max(1, sizes%ncnln), huge(1), "LDCJ >= max(1, NCNLN)", fault)
      call check_range("LDFJ", lengths%ldfj, sizes%m, huge(1), "LDFJ >= M", fault)
      call check_range("LDR", lengths%ldr, sizes%n, huge(1), "LDR >= N", fault)
      if (fault == "") then
         least = least_workspace(sizes, reverse)
         if (any([lengths%liwork, lengths%lwork] < least)) then
            levels = printing_from(routine%options, routine%print_level)
            if (levels%major_level > 0) call add_workspace(lines, lengths, least)
            call send_lines(lines, advisory_unit, -1)
            fault = "LIWORK = " // as_text(lengths%liwork) // " and LWORK = " // as_text(lengths%lwork) // &
                    ", but at least " // as_text(least(1)) // " and " // as_text(least(2)) // " are required"
         end if
      end if
      sizes_accepted = accepted(routine, fault, ifail)
   end function sizes_accepted

   pure subroutine add_workspace(lines, lengths, least)
      type(lines_t), intent(inout) :: lines
      type(lengths_t), intent(in) :: lengths
      integer, intent(in) :: least(2)
      call lines%add_heading(to_advisory, " Workspace provided is     IWORK(" // whole(lengths%liwork, 8) // &
                             "),  WORK(" // whole(lengths%lwork, 8) // ").")
      call lines%add(to_advisory, " To solve problem we need  IWORK(" // whole(least(1), 8) // &
                     "),  WORK(" // whole(least(2), 8) // ").")
   end subroutine add_workspace

   subroutine view(sizes, lengths, a, bl, bu, istate, c, cjac, clamda, objf, fjac, r, x, arrays)
      type(dense_sizes_t), intent(in) :: sizes
      type(lengths_t), intent(in) :: lengths
      real(wp), intent(in), target :: a(lengths%lda, *), bl(*), bu(*)
      integer, intent(inout), target :: istate(*)
      real(wp), intent(inout), target :: c(*), cjac(lengths%ldcj, *), clamda(*), objf, fjac(lengths%ldfj, *)
      real(wp), intent(inout), target :: r(lengths%ldr, *), x(*)
      type(dense_arrays_t), intent(out) :: arrays
      if (sizes%nclin > 0) arrays%a%stored => a(:sizes%nclin, :sizes%n)
      if (sizes%ncnln > 0) arrays%cjac%stored => cjac(:sizes%ncnln, :sizes%n)
      if (sizes%ncnln > 0) arrays%c => c(:sizes%ncnln)
      arrays%fjac%stored => fjac(:max(sizes%m, 1), :sizes%n)
      arrays%r%stored => r(:sizes%n, :sizes%n)
      arrays%bl => bl(:sizes%total())
      arrays%bu => bu(:sizes%total())
      arrays%istate => istate(:sizes%total())
      arrays%clamda => clamda(:sizes%total())
      arrays%x => x(:sizes%n)
      arrays%objf => objf
   end subroutine view

   logical function begun(routine, sizes, lengths, reverse, arrays, solve, ifail)
      type(routine_t), intent(in) :: routine
      type(dense_sizes_t), intent(in) :: sizes
      type(lengths_t), intent(in) :: lengths
      logical, intent(in) :: reverse
      type(dense_arrays_t), intent(in) :: arrays
      type(dense_solve_t), intent(inout) :: solve
      integer, intent(inout) :: ifail
      type(dense_settings_t) :: settings
      type(printing_t) :: levels
      character(len=fault_length) :: fault
      settings = dense_settings(routine%options, sizes)
      fault = ""
      call check_dense_data(sizes, settings, arrays, fault)
      begun = accepted(routine, fault, ifail)
      if (.not. begun) return
      levels = printing_from(routine%options, routine%print_level)
      call begin_dense(solve, routine%name, sizes, settings, &
                       dense_printing(levels, levels%monitoring_unit == advisory_unit), arrays)
      if (levels%major_level < 1) return
      call solve%report%lines%add(to_advisory, "")
      call add_vector(solve%report%lines, to_advisory, "Start point", arrays%x)
      call add_workspace(solve%report%lines, lengths, least_workspace(sizes, reverse))
   end function begun

   subroutine step_and_print(solve, arrays)
      type(dense_solve_t), intent(inout) :: solve
      type(dense_arrays_t), intent(in) :: arrays
      do
         call step_dense(solve, arrays)
         call send_lines(solve%report%lines, advisory_unit, solve%report%printing%levels%monitoring_unit)
         if (solve%asks /= asks_attention) exit
      end do
   end subroutine step_and_print

   subroutine conclude(routine, solve, how_stopped, iter, ifail)
      type(routine_t), intent(in) :: routine
      type(dense_solve_t), intent(in) :: solve
      character(len=*), intent(in) :: how_stopped
      integer, intent(inout) :: iter, ifail
      iter = solve%result%major_iterations
      if (solve%result%status == status_stopped) then
         call set_ifail(routine%name, solve%ifail, how_stopped // as_text(solve%ifail) // ".", ifail)
      else
         call set_ifail(routine%name, solve%ifail, solve%message, ifail)
      end if
   end subroutine conclude
end module pynag_dense_driver
