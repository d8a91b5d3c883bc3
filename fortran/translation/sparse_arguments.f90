!> E04UGF's arguments, checked and translated to and from the engine's types. There are no callbacks and no I/O here,
!> so Python shares it while it drives the loop itself.
!>
!> A door calls check_sizes, on which the arrays' lengths rest, then take_arguments, and after the solve return_result.
!> A fault that is not blank is the message of IFAIL = 7. It starts with the argument's name, in capitals.
!> NNZJAC is jacobian_entries(problem). If IFAIL >= 0, each callback that has been called is called once
!> more, at the final point, with MODE = 0 and NSTATE = 2 + IFAIL.
module pynag_sparse_arguments
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp, is_finite
   use pynag_memory, only: reserve, copy
   use pynag_sparse_matrix, only: shape_matrix
   use pynag_problem, only: problem_t, start_t, result_t
   ! allow(use-all)
   use pynag_status
   use pynag_exchange, only: unset
   use pynag_evaluator, only: largest_value
   use pynag_text, only: as_text
   use pynag_keywords, only: options_t
   use pynag_resolution, only: printing_t
   use pynag_sparse_resolution, only: sparse_settings
   use pynag_relay, only: relay_t
   use pynag_data_checks, only: fault_length, check_range, check_finite, check_bounds, element
   implicit none (type, external)
   private
   public :: sparse_sizes_t, fault_length, check_sizes, take_arguments
   public :: jacobian_entries, sparse_ifail, return_result, ifail_invalid, ifail_out_of_memory

   integer, parameter :: ifail_invalid = 7
   integer, parameter :: ifail_out_of_memory = -999  !< the code that later Marks give to a failed allocation

   type :: sparse_sizes_t
      integer :: n, m, ncnln, nonln, njnln, iobj, nnz
   end type sparse_sizes_t
contains
   pure subroutine check_sizes(sizes, start, nname, fault)
      type(sparse_sizes_t), intent(in) :: sizes
      character(len=1), intent(in) :: start
      integer, intent(in) :: nname
      character(len=fault_length), intent(out) :: fault
      fault = ""
      associate (n => sizes%n, m => sizes%m, ncnln => sizes%ncnln)
         call check_range("N", n, 1, huge(1), "N >= 1", fault)
         call check_range("M", m, 1, huge(1), "M >= 1 (use a dummy free row)", fault)
         if (fault /= "") return
         call check_range("M", m, 1, huge(1) - 1 - n, "N + M within the range of an integer", fault)
         call check_range("NCNLN", ncnln, 0, m, "0 <= NCNLN <= M", fault)
         call check_range("NONLN", sizes%nonln, 0, n, "0 <= NONLN <= N", fault)
         if (ncnln == 0 .and. sizes%njnln /= 0 .and. fault == "") then
            fault = "NJNLN = " // as_text(sizes%njnln) // ", but it must be 0 when NCNLN = 0"
         end if
         if (ncnln > 0) call check_range("NJNLN", sizes%njnln, 1, n, "1 <= NJNLN <= N", fault)
         if (fault /= "") return
         if (sizes%iobj /= 0 .and. sizes%iobj /= -1) then
            call check_range("IOBJ", sizes%iobj, ncnln + 1, m, "-1, 0 or NCNLN < IOBJ <= M", fault)
         end if
         call check_range("NNZ", sizes%nnz, 1, int(min(int(n, int64)*m, huge(1) - 1_int64)), "1 <= NNZ <= N*M", fault)
         if (fault /= "") return
         if (scan(start, "CcWw") == 0) then
            fault = "START = '" // start // "', but it must be 'C' or 'W'"
         else if (nname /= 1 .and. nname /= n + m) then
            fault = "NNAME = " // as_text(nname) // ", but it must be 1 or N + M = " // as_text(n + m)
         end if
      end associate
   end subroutine check_sizes

   !> Reads only the elements that the manual asks the caller to set.
   pure subroutine check_data(sizes, a, ha, ka, bl, bu, start, xs, istate, clamda, infinite_bound, fault, failed)
      type(sparse_sizes_t), intent(in) :: sizes
      real(wp), intent(in) :: a(:), bl(:), bu(:), xs(:), clamda(:), infinite_bound
      integer, intent(in) :: ha(:), ka(:), istate(:)
      character(len=1), intent(in) :: start
      character(len=fault_length), intent(out) :: fault
      logical, intent(inout) :: failed
      integer :: j, given, highest_state
      fault = ""
      call check_columns(ka, ha, sizes%m, fault, failed)
      if (failed) return
      call check_entry_order(sizes, ha, ka, fault)
      call check_linear_part(sizes, a, ha, ka, fault)
      call check_bounds("BL", "BU", bl, bu, infinite_bound, fault)
      if (fault /= "") return
      if (sizes%iobj /= 0) then
         j = sizes%n + abs(sizes%iobj)
         if (bu(j) < infinite_bound) fault = element("BU", j) // " = " // as_text(bu(j))
         if (bl(j) > -infinite_bound) fault = element("BL", j) // " = " // as_text(bl(j))
         if (fault /= "") fault = trim(fault) // ", but IOBJ makes row " // as_text(abs(sizes%iobj)) // &
                                  " free, so its bounds must reach the Infinite Bound Size, " // as_text(infinite_bound)
      end if

      given = merge(sizes%n + sizes%m, sizes%n, is_warm(start))
      highest_state = merge(3, 5, is_warm(start))
      call check_finite("XS", xs(:given), 1, fault)
      call check_finite("CLAMDA", clamda(sizes%n + 1:sizes%n + sizes%ncnln), sizes%n + 1, fault)
      if (fault /= "") return
      j = findloc(istate(:given) < 0 .or. istate(:given) > highest_state, .true., 1)
      if (j > 0) fault = element("ISTATE", j) // " = " // as_text(istate(j)) // ", but with START = '" // start // &
                         "' it must be from 0 to " // as_text(highest_state)
   end subroutine check_data

   pure subroutine check_columns(start, row, rows, fault, failed)
      integer, intent(in) :: start(:), row(:), rows
      character(len=fault_length), intent(inout) :: fault
      logical, intent(inout) :: failed
      integer, allocatable :: latest_entry(:)
      integer :: j, k, last
      if (fault /= "") return
      last = size(start)
      j = findloc(start(2:) < start(:last - 1), .true., 1)
      if (start(1) /= 1) then
         fault = element("KA", 1) // " = " // as_text(start(1)) // ", but it must be 1"
      else if (j > 0) then
         fault = element("KA", j + 1) // " = " // as_text(start(j + 1)) // ", but it cannot be less than " // &
                 element("KA", j) // " = " // as_text(start(j))
      else if (start(last) /= size(row) + 1) then
         fault = element("KA", last) // " = " // as_text(start(last)) // &
                 ", but it must be one more than the number of entries, " // as_text(size(row))
      end if
      if (fault /= "") return

      call reserve(latest_entry, rows, failed)
      if (failed) return
      do j = 1, last - 1
         do k = start(j), start(j + 1) - 1
            if (row(k) < 1 .or. row(k) > rows) then
               fault = element("HA", k) // " = " // as_text(row(k)) // ", but a row index must be from 1 to " // &
                       as_text(rows)
               return
            else if (latest_entry(row(k)) >= start(j)) then
               fault = element("HA", k) // " = " // as_text(row(k)) // " duplicates " // &
                       element("HA", latest_entry(row(k))) // " in column " // as_text(j)
               return
            end if
            latest_entry(row(k)) = k
         end do
      end do
   end subroutine check_columns

   !> Only the Jacobian's columns matter: their order is that of FJAC.
   pure subroutine check_entry_order(sizes, ha, ka, fault)
      type(sparse_sizes_t), intent(in) :: sizes
      integer, intent(in) :: ha(:), ka(:)
      character(len=fault_length), intent(inout) :: fault
      integer :: j, k
      if (fault /= "") return
      do j = 1, sizes%njnln
         do k = ka(j) + 1, ka(j + 1) - 1
            if (ha(k) > sizes%ncnln .or. ha(k - 1) <= sizes%ncnln) cycle
            fault = element("HA", k) // " = " // as_text(ha(k)) // " follows a linear row in column " // as_text(j) // &
                    ", but the nonlinear rows must come first"
            return
         end do
      end do
   end subroutine check_entry_order

   pure subroutine check_linear_part(sizes, a, ha, ka, fault)
      type(sparse_sizes_t), intent(in) :: sizes
      real(wp), intent(in) :: a(:)
      integer, intent(in) :: ha(:), ka(:)
      character(len=fault_length), intent(inout) :: fault
      integer :: k
      if (fault /= "") return
      do k = 1, size(a)
         if (is_finite(a(k)) .or. in_jacobian(sizes, ha, ka, k)) cycle
         call check_finite("A", a(k:k), k, fault)
         return
      end do
   end subroutine check_linear_part

   pure logical function in_jacobian(sizes, ha, ka, k)
      type(sparse_sizes_t), intent(in) :: sizes
      integer, intent(in) :: ha(:), ka(:), k
      in_jacobian = k < ka(sizes%njnln + 1) .and. ha(k) <= sizes%ncnln
   end function in_jacobian

   !> The nonlinear part of A may hold any bits. Those that could not serve as a constant entry reach no arithmetic.
   pure real(wp) function as_constant(given)
      real(wp), intent(in) :: given
      as_constant = unset
      if (.not. is_finite(given)) return
      if (abs(given) <= largest_value) as_constant = given
   end function as_constant

   pure logical function is_warm(start)
      character(len=1), intent(in) :: start
      is_warm = scan(start, "Ww") > 0
   end function is_warm

   !> Gives the relay its settings and, if there is no fault, its problem. failed says that memory ran out.
   pure subroutine take_arguments(relay, options, printing, sizes, a, ha, ka, bl, bu, start, xs, istate, clamda, &
                                  first_point, fault, failed)
      type(relay_t), intent(inout) :: relay
      type(options_t), intent(in) :: options
      type(printing_t), intent(in) :: printing
      type(sparse_sizes_t), intent(in) :: sizes
      real(wp), intent(in) :: a(:), bl(:), bu(:), xs(:), clamda(:)
      integer, intent(in) :: ha(:), ka(:), istate(:)
      character(len=1), intent(in) :: start
      type(start_t), intent(out) :: first_point
      character(len=fault_length), intent(out) :: fault
      logical, intent(out) :: failed
      integer :: given, k
      failed = .false.
      relay%settings = sparse_settings(options, printing, sizes%ncnln, sizes%nonln, sizes%njnln)
      call check_data(sizes, a, ha, ka, bl, bu, start, xs, istate, clamda, relay%settings%infinite_bound, fault, failed)
      if (fault /= "" .or. failed) return

      first_point%warm = is_warm(start)
      given = merge(sizes%n + sizes%m, sizes%n, first_point%warm)
      call shape_matrix(relay%problem%matrix, sizes%m, sizes%n, sizes%nnz, failed)
      call copy(relay%problem%lower, bl, failed)
      call copy(relay%problem%upper, bu, failed)
      call copy(first_point%x, xs(:given), failed)
      call copy(first_point%state, istate(:given), failed)
      call reserve(first_point%multipliers, sizes%n + sizes%m, failed)
      if (failed) return
      first_point%multipliers(sizes%n + 1:sizes%n + sizes%ncnln) = clamda(sizes%n + 1:sizes%n + sizes%ncnln)
      relay%problem%matrix%start(:sizes%n + 1) = ka
      relay%problem%matrix%row(:sizes%nnz) = ha
      relay%problem%matrix%value(:sizes%nnz) = a
      do k = 1, ka(sizes%njnln + 1) - 1
         if (in_jacobian(sizes, ha, ka, k)) relay%problem%matrix%value(k) = as_constant(a(k))
      end do
      relay%problem%nonlinear_rows = sizes%ncnln
      relay%problem%jacobian_variables = sizes%njnln
      relay%problem%objective_variables = sizes%nonln
      relay%problem%objective_row = max(sizes%iobj, 0)
      ! The dummy row is an objective row of zeros, which gives it the published multiplier of -1.
      if (sizes%iobj == -1 .and. sizes%ncnln == 0) then
         relay%problem%objective_row = 1
         where (ha == 1) relay%problem%matrix%value(:sizes%nnz) = 0
      end if
   end subroutine take_arguments

   pure integer function jacobian_entries(problem)
      type(problem_t), intent(in) :: problem
      associate (a => problem%matrix)
         jacobian_entries = count(a%row(:a%start(problem%jacobian_variables + 1) - 1) <= problem%nonlinear_rows)
      end associate
   end function jacobian_entries

   !> mode is the MODE <= -2 that stopped the solve, if one did.
   pure integer function sparse_ifail(status, mode) result(ifail)
      integer, intent(in) :: status, mode
      select case (status)
      case (status_optimal)
         ifail = 0
      case (status_linear_infeasible, status_nonlinear_infeasible)
         ifail = 1
      case (status_unbounded)
         ifail = 2
      case (status_diverging)
         ifail = 3
      case (status_major_limit, status_minor_limit, status_evaluation_limit, status_time_limit)
         ifail = 4
      case (status_inaccurate)
         ifail = 5
      case (status_superbasics_limit)
         ifail = 6
      case (status_wrong_gradient)
         ifail = 8
      case (status_wrong_jacobian)
         ifail = 9
      case (status_no_progress)
         ifail = 10
      case (status_ill_conditioned)
         ifail = 11
      case (status_singular_basis)
         ifail = 14
      case (status_undefined)
         ifail = -1
      case (status_stopped)
         ifail = mode
      case (status_out_of_memory)
         ifail = ifail_out_of_memory
      case default
         ifail = 17
      end select
   end function sparse_ifail

   !> If memory ran out before there was a point, the caller's arrays stay as they were.
   pure subroutine return_result(problem, result, a, ns, xs, istate, clamda, ninf, sinf, obj)
      type(problem_t), intent(in) :: problem
      type(result_t), intent(in) :: result
      real(wp), intent(inout) :: a(:), xs(:), clamda(:)
      integer, intent(inout) :: ns, istate(:)
      integer, intent(out) :: ninf
      real(wp), intent(out) :: sinf, obj
      integer :: k, taken
      ninf = result%infeasibilities
      sinf = result%infeasibility
      obj = result%objective
      if (result%status == status_out_of_memory) return
      ns = result%superbasics
      xs = result%x
      istate = result%state
      clamda = result%multipliers
      if (.not. result%evaluated .or. result%wrong_derivative%void) return
      taken = 0
      do k = 1, problem%matrix%start(problem%jacobian_variables + 1) - 1
         if (problem%matrix%row(k) > problem%nonlinear_rows) cycle
         taken = taken + 1
         a(k) = result%jacobian(taken)
      end do
   end subroutine return_result
end module pynag_sparse_arguments
