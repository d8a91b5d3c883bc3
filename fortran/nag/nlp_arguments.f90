!> The optional arguments of nag_nlp_sol, checked and joined into the whole vectors of a dense solve.
module pynag_nlp_arguments
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_dense_resolution, only: dense_sizes_t, dense_settings_t
   use pynag_text, only: as_text
   use pynag_data_checks, only: fault_length, check_bounds
   use pynag_dense_arguments, only: check_dense_sizes
   use pynag_nlp_control, only: nag_nlp_cntrl_dp, resolve_control
   use pynag_nlp_errors, only: code_invalid_value, code_inconsistent_shapes, code_absent, code_out_of_memory
   implicit none (type, external)
   private
   public :: call_t, fail, require, check_shape, prepare, take_piece, return_piece, variables, linear, nonlinear

   !> One call: the first thing that went wrong, and the caller's optional pieces joined into whole vectors.
   type :: call_t
      integer :: code = 0
      character(len=fault_length) :: message = ""
      type(dense_sizes_t) :: sizes
      type(nag_nlp_cntrl_dp) :: control
      type(dense_settings_t) :: settings
      real(wp), allocatable :: bl(:), bu(:), clamda(:), c(:), cjac(:, :), gradient(:, :)
      integer, allocatable :: istate(:), needc(:)
      integer :: major_iterations = 0, minor_iterations = 0
   end type call_t

   integer, parameter :: variables = 1, linear = 2, nonlinear = 3  !< the pieces of a whole vector
contains
   !> Keeps the first fault. A blank one is none.
   pure subroutine fail(this, code, fault)
      type(call_t), intent(inout) :: this
      integer, intent(in) :: code
      character(len=*), intent(in) :: fault
      if (this%code /= 0 .or. fault == "") return
      this%code = code
      this%message = trim(fault) // "."
   end subroutine fail

   pure subroutine require(this, name, is_present, needed, reason)
      type(call_t), intent(inout) :: this
      character(len=*), intent(in) :: name, reason
      logical, intent(in) :: is_present, needed
      if (needed .and. .not. is_present) call fail(this, code_absent, name // " must be present when " // reason)
   end subroutine require

   pure subroutine check_shape(this, name, extents, expected)
      type(call_t), intent(inout) :: this
      character(len=*), intent(in) :: name
      integer, intent(in) :: extents(:), expected(:)
      integer :: k
      k = findloc(extents /= expected, .true., 1)
      if (k > 0) call fail(this, code_inconsistent_shapes, "size(" // name // ", " // as_text(k) // ") = " // &
                           as_text(extents(k)) // ", but the other arguments make it " // as_text(expected(k)))
   end subroutine check_shape

   pure subroutine prepare(this, obj_deriv, con_deriv, warm)
      type(call_t), intent(inout) :: this
      logical, intent(in) :: obj_deriv, con_deriv, warm
      character(len=fault_length) :: fault
      logical :: failed
      if (this%code /= 0) return
      fault = ""
      call check_dense_sizes(this%sizes, .false., fault)
      if (fault == "") call resolve_control(this%control, this%sizes, obj_deriv, con_deriv, this%settings, fault)
      call fail(this, code_invalid_value, fault)
      if (this%code /= 0) return
      this%settings%warm = warm
      failed = .false.
      call reserve(this%bl, this%sizes%total(), failed)
      call reserve(this%bu, this%sizes%total(), failed)
      call reserve(this%clamda, this%sizes%total(), failed)
      call reserve(this%istate, this%sizes%total(), failed)
      call reserve(this%c, this%sizes%ncnln, failed)
      call reserve(this%needc, this%sizes%ncnln, failed)
      call reserve(this%cjac, this%sizes%ncnln, this%sizes%n, failed)
      call reserve(this%gradient, 1, this%sizes%n, failed)
      if (failed) call fail(this, code_out_of_memory, "Memory ran out")
   end subroutine prepare

   !> The first and last positions of a piece.
   pure function span(sizes, piece)
      type(dense_sizes_t), intent(in) :: sizes
      integer, intent(in) :: piece
      integer :: span(2), before(4)
      before = [0, sizes%n, sizes%n + sizes%nclin, sizes%total()]
      span = [before(piece) + 1, before(piece + 1)]
   end function span

   !> States and multipliers are read only for a warm start, and of the multipliers only the nonlinear ones.
   pure subroutine take_piece(this, piece, prefix, lower, upper, state, lambda)
      type(call_t), intent(inout) :: this
      integer, intent(in) :: piece
      character(len=*), intent(in) :: prefix
      real(wp), intent(in), optional :: lower(:), upper(:), lambda(:)
      integer, intent(in), optional :: state(:)
      character(len=fault_length) :: fault
      integer :: ends(2)
      if (this%code /= 0) return
      ends = span(this%sizes, piece)
      associate (bl => this%bl(ends(1):ends(2)), bu => this%bu(ends(1):ends(2)), warm => this%settings%warm)
         if (present(lower)) call check_shape(this, prefix // "_lower", shape(lower), shape(bl))
         if (present(upper)) call check_shape(this, prefix // "_upper", shape(upper), shape(bl))
         if (present(state)) call check_shape(this, prefix // "_state", shape(state), shape(bl))
         if (present(lambda)) call check_shape(this, prefix // "_lambda", shape(lambda), shape(bl))
         if (this%code /= 0) return
         bl = -this%settings%infinite_bound
         bu = this%settings%infinite_bound
         if (present(lower)) bl = lower
         if (present(upper)) bu = upper
         if (warm .and. present(state)) this%istate(ends(1):ends(2)) = merge(state, 0, state >= 0 .and. state <= 3)
         if (warm .and. present(lambda) .and. piece == nonlinear) this%clamda(ends(1):ends(2)) = lambda
         fault = ""
         call check_bounds(prefix // "_lower", prefix // "_upper", bl, bu, this%settings%infinite_bound, fault)
      end associate
      call fail(this, code_invalid_value, fault)
   end subroutine take_piece

   pure subroutine return_piece(this, piece, state, lambda)
      type(call_t), intent(in) :: this
      integer, intent(in) :: piece
      integer, intent(out), optional :: state(:)
      real(wp), intent(out), optional :: lambda(:)
      integer :: ends(2)
      ends = span(this%sizes, piece)
      if (present(state)) state = this%istate(ends(1):ends(2))
      if (present(lambda)) lambda = this%clamda(ends(1):ends(2))
   end subroutine return_piece
end module pynag_nlp_arguments
