!> The Hessian model in use, and the one that rests. A rest lasts twice as many iterations each time.
module pynag_roster
   use pynag_context, only: context_t
   use pynag_setback, only: setback_t, no_setback
   use pynag_hessian_model, only: hessian_model_t, reset_takeover
   implicit none (type, external)
   private
   public :: roster_t

   type :: roster_t
      class(hessian_model_t), allocatable :: in_use
      class(hessian_model_t), allocatable, private :: resting
      integer, private :: rest = 10, resumes_at = 0
   contains
      procedure, non_overridable :: appoint, suspend, recall, hear, widen
   end type roster_t
contains
   !> A new model of that type takes over.
   subroutine appoint(roster, kind, c, failed)
      class(roster_t), intent(inout) :: roster
      class(hessian_model_t), intent(in) :: kind
      type(context_t), intent(in) :: c
      logical, intent(inout) :: failed
      class(hessian_model_t), allocatable :: new
      integer :: status
      allocate (new, mold=kind, stat=status)
      if (status == 0) call new%begin(c)
      if (status == 0) status = merge(1, 0, new%failed)
      if (status /= 0) failed = .true.
      if (failed) return
      call move_alloc(new, roster%in_use)
      if (c%point%has_derivatives) call roster%in_use%reset(c, reset_takeover)
   end subroutine appoint

   !> The same, but the present model is to come back.
   subroutine suspend(roster, kind, c, failed)
      class(roster_t), intent(inout) :: roster
      class(hessian_model_t), intent(in) :: kind
      type(context_t), intent(in) :: c
      logical, intent(inout) :: failed
      roster%rest = min(2*roster%rest, 10**6)
      roster%resumes_at = c%iteration + roster%rest
      call move_alloc(roster%in_use, roster%resting)
      call roster%appoint(kind, c, failed)
      if (failed) call move_alloc(roster%resting, roster%in_use)
   end subroutine suspend

   subroutine recall(roster, c)
      class(roster_t), intent(inout) :: roster
      type(context_t), intent(in) :: c
      if (.not. allocated(roster%resting) .or. c%iteration < roster%resumes_at) return
      call move_alloc(roster%resting, roster%in_use)
      call roster%in_use%reset(c, reset_takeover)
   end subroutine recall

   !> The complaint of the model in use, if it has one.
   subroutine hear(roster, setback)
      class(roster_t), intent(inout) :: roster
      type(setback_t), intent(inout) :: setback
      setback%kind = roster%in_use%complaint
      roster%in_use%complaint = no_setback
   end subroutine hear

   subroutine widen(roster, c, failed)
      class(roster_t), intent(inout) :: roster
      type(context_t), intent(in) :: c
      logical, intent(inout) :: failed
      call roster%in_use%widen(c)
      if (roster%in_use%failed) failed = .true.
      if (allocated(roster%resting)) call roster%resting%widen(c)
   end subroutine widen
end module pynag_roster
