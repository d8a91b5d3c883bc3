! Calls E04UGF or E04UGA once for each namelist group on standard input. Values carry over from group to group, as a
! driver's variables do. Every callback and every return is logged to record.jsonl.
module runner_model
   use nag_library, only: wp => nag_wp
   implicit none (type, external)
   public
   integer, parameter :: most = 2000, most_entries = 20000, factors = 5
   integer :: record_unit
   integer :: ha(most_entries) = 0, ka(most) = 0
   !> Row 0 is the objective. Each function is a sum of terms: a weight times a product of powers of variables.
   integer :: terms = 0, term_row(most) = 0, term_variable(factors*most) = 0, term_power(factors*most) = 0
   real(wp) :: term_weight(most) = 0
   !> Bad habits of callbacks: entries left unset, or set only at NSTATE = 1; errors added; MODE set negative.
   logical :: hide_gradient(most) = .false., hide_jacobian(most) = .false., first_call_jacobian(most) = .false.
   real(wp) :: gradient_error(most) = 0, jacobian_error(most) = 0, later_gradient_factor = 1
   real(wp) :: undefined_above = huge(1.0_wp), noise = 0
   integer :: objfun_quits_at = 0, confun_quits_at = 0, quit_mode = -2, objfun_calls, confun_calls
   logical :: ignore_mode = .false.
   !> With quit_mode = 0 the callback returns this in place of its first value or, if so, its first derivative.
   real(wp) :: poison = 0
   logical :: poisons_derivative = .false.
contains
   !> Function number row, or its derivative by variable `by` if that is positive.
   pure real(wp) function evaluated(row, by, x) result(total)
      integer, intent(in) :: row, by
      real(wp), intent(in) :: x(:)
      real(wp) :: term
      integer :: t, k
      total = 0
      do t = 1, terms
         if (term_row(t) /= row) cycle
         associate (variable => term_variable(factors*(t - 1) + 1:factors*t), &
                    power => term_power(factors*(t - 1) + 1:factors*t))
            if (by > 0 .and. all(variable /= by)) cycle
            term = term_weight(t)
            do k = 1, count(variable > 0)
               if (variable(k) == by) term = term*power(k)
               term = term*x(variable(k))**(power(k) - merge(1, 0, variable(k) == by))
            end do
         end associate
         total = total + term
      end do
   end function evaluated

   subroutine log_call(routine, mode, nstate, x)
      character(len=*), intent(in) :: routine
      integer, intent(in) :: mode, nstate
      real(wp), intent(in) :: x(:)
      write (record_unit, "(3a, i0, a, i0, a, *(es25.16e3, :, ','))", advance="no") &
         '{"routine": "', routine, '", "mode": ', mode, ', "nstate": ', nstate, ', "x": [', x
      write (record_unit, "(a)") "]}"
   end subroutine log_call

   subroutine quit(mode, value, derivative)
      integer, intent(inout) :: mode
      real(wp), intent(inout) :: value, derivative
      if (quit_mode /= 0) then
         mode = quit_mode
      else if (poisons_derivative .and. mode /= 0) then
         derivative = poison
      else
         value = poison
      end if
   end subroutine quit

   subroutine confun(mode, ncnln, njnln, nnzjac, x, f, fjac, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: ncnln, njnln, nnzjac, nstate
      real(wp), intent(in) :: x(njnln)
      real(wp), intent(inout) :: f(ncnln), fjac(nnzjac), ruser(*)
      integer :: i, j, k, place
      call log_call("confun", mode, nstate, x)
      confun_calls = confun_calls + 1
      iuser(1) = iuser(1) + 1
      if (ignore_mode) mode = 2
      if (mode /= 1) f = [(evaluated(i, 0, x), i=1, ncnln)]
      place = 0
      do j = 1, njnln
         do k = ka(j), ka(j + 1) - 1
            if (ha(k) > ncnln) cycle
            place = place + 1
            if (mode == 0 .or. hide_jacobian(place) .or. (first_call_jacobian(place) .and. nstate /= 1)) cycle
            fjac(place) = evaluated(ha(k), j, x) + jacobian_error(place)
         end do
      end do
      if (place /= nnzjac) error stop "NNZJAC is wrong"
      if (confun_calls == confun_quits_at) call quit(mode, f(1), fjac(1))
   end subroutine confun

   subroutine objfun(mode, nonln, x, objf, objgrd, nstate, iuser, ruser)
      integer, intent(inout) :: mode, iuser(*)
      integer, intent(in) :: nonln, nstate
      real(wp), intent(in) :: x(nonln)
      real(wp), intent(inout) :: objf, objgrd(nonln), ruser(*)
      integer :: j
      call log_call("objfun", mode, nstate, x)
      objfun_calls = objfun_calls + 1
      ruser(1) = ruser(1) + 1
      if (ignore_mode) mode = 2
      if (mode /= 1) objf = evaluated(0, 0, x) + noise*sin(1.0e9_wp*sum(x))
      do j = 1, nonln
         if (mode == 0 .or. hide_gradient(j)) cycle
         objgrd(j) = evaluated(0, j, x)*merge(1.0_wp, later_gradient_factor, nstate == 1) + gradient_error(j)
      end do
      if (x(1) > undefined_above) mode = -1
      if (objfun_calls == objfun_quits_at) call quit(mode, objf, objgrd(1))
   end subroutine objfun
end module runner_model

program sparse_runner
   use nag_library, only: e04ugf, e04uga, e04ujf, e04uja, e04wbf, x04aaf, x04abf
   ! allow(use-all)
   use runner_model
   implicit none (type, external)
   integer :: n, m, ncnln, nonln, njnln, iobj, nnz, nname, ns, miniz, minz, ninf, leniz, lenz, ifail, entry_ifail
   integer :: istate(most), iz(1), iuser(1), iwsav(550), advisory, errors, status, k
   real(wp) :: a(most_entries), bl(most), bu(most), xs(most), clamda(most), z(1), ruser(1), rwsav(550), sinf, obj
   logical :: lwsav(20), thread_safe, prepare
   character(len=1) :: start
   character(len=8) :: names(most)
   character(len=80) :: options(20), cwsav(1)
   namelist /run/ n, m, ncnln, nonln, njnln, iobj, nnz, a, ha, ka, bl, bu, start, nname, names, ns, xs, istate, &
      clamda, leniz, lenz, entry_ifail, options, thread_safe, prepare, advisory, errors, terms, term_row, &
      term_variable, term_power, term_weight, hide_gradient, hide_jacobian, first_call_jacobian, gradient_error, &
      jacobian_error, later_gradient_factor, undefined_above, noise, objfun_quits_at, confun_quits_at, quit_mode, &
      ignore_mode, poison, poisons_derivative

   open (newunit=record_unit, file="record.jsonl", action="write")
   ns = 0
   iwsav = 0
   leniz = 100000
   lenz = 100000
   entry_ifail = -1
   advisory = 6
   errors = 6
   thread_safe = .false.
   prepare = .true.
   do
      options = ""
      read (*, nml=run, iostat=status)
      if (is_iostat_end(status)) exit
      if (status /= 0) error stop "the namelist is wrong"
      call x04abf(1, advisory)
      call x04aaf(1, errors)
      ifail = 0
      if (prepare) call e04wbf("E04UGA", cwsav, 1, lwsav, 20, iwsav, 550, rwsav, 550, ifail)
      do k = 1, count(options /= "")
         if (thread_safe) call e04uja(options(k), lwsav, iwsav, rwsav, status)
         if (.not. thread_safe) call e04ujf(options(k))
      end do
      objfun_calls = 0
      confun_calls = 0
      iuser = 0
      ruser = 0
      ifail = entry_ifail
      if (thread_safe) then
         call e04uga(confun, objfun, n, m, ncnln, nonln, njnln, iobj, nnz, a, ha, ka, bl, bu, start, nname, names, ns, &
                     xs, istate, clamda, miniz, minz, ninf, sinf, obj, iz, leniz, z, lenz, iuser, ruser, lwsav, iwsav, &
                     rwsav, ifail)
      else
         call e04ugf(confun, objfun, n, m, ncnln, nonln, njnln, iobj, nnz, a, ha, ka, bl, bu, start, nname, names, ns, &
                     xs, istate, clamda, miniz, minz, ninf, sinf, obj, iz, leniz, z, lenz, iuser, ruser, ifail)
      end if
      if (iuser(1) /= confun_calls .or. ruser(1) /= objfun_calls) error stop "IUSER or RUSER was not passed through"
      write (record_unit, "(*(g0))", advance="no") '{"ifail": ', ifail, ', "n": ', n, ', "ns": ', ns, &
         ', "miniz": ', miniz, ', "minz": ', minz, ', "ninf": ', ninf, ', "sinf": ', sinf, ', "obj": ', obj
      k = min(min(n, most) + min(m, most), most)
      call put("xs", xs(:k))
      call put("clamda", clamda(:k))
      call put("istate", real(istate(:k), wp))
      call put("a", a(:min(nnz, most_entries)))
      write (record_unit, "(a)") "}"
   end do
contains
   subroutine put(name, values)
      character(len=*), intent(in) :: name
      real(wp), intent(in) :: values(:)
      write (record_unit, "(3a, *(es25.16e3, :, ','))", advance="no") ', "', name, '": [', values
      write (record_unit, "(a)", advance="no") "]"
   end subroutine put
end program sparse_runner
