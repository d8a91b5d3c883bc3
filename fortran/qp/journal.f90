!> The engine never prints: it appends records to a journal, which a front door drains.
!> Here are the journal and the records of the minor iterations.
module pynag_journal
   use pynag_kinds, only: wp
   use pynag_lu_settings, only: lu_statistics_t
   implicit none (type, external)
   private
   public :: record_t, journal_t, minor_record_t, factor_record_t, crash_record_t, scale_record_t

   type, abstract :: record_t
   end type record_t

   !> Variables are numbered 1 to n and slacks n + 1 to n + m; 0 means none.
   type, extends(record_t) :: minor_record_t
      integer :: iteration = 0  !< counted over the whole solve
      integer :: partition = 0  !< segment in which partial pricing found the entering variable
      real(wp) :: reduced_cost = 0  !< of the entering variable
      integer :: entering = 0  !< the variable that pricing freed
      integer :: left_superbasics = 0, left_basis = 0
      real(wp) :: step = 0, pivot = 0
      integer :: infeasibilities = 0
      real(wp) :: infeasibility = 0  !< their sum, in the scaled problem
      real(wp) :: objective = 0  !< of the subproblem, elastic terms included; 0 in phase 1
      logical :: elastic = .false.
      integer :: l_entries = 0, u_entries = 0, compressions = 0
      real(wp) :: reduced_gradient_norm = 0
      integer :: superbasics = 0
      real(wp) :: condition = 0  !< of the reduced Hessian, from the diagonal of its factor
   end type minor_record_t

   type, extends(record_t) :: factor_record_t
      integer :: factorization = 0, iteration = 0
      logical :: with_superbasics = .false.  !< (B S)' was factorised, not B
      integer :: nonlinear = 0, linear = 0, slacks = 0  !< columns of each kind in B
      type(lu_statistics_t) :: lu
   end type factor_record_t

   !> Columns that one call of the crash put in the basis.
   type, extends(record_t) :: crash_record_t
      integer :: slacks = 0, free = 0, preferred = 0, unit = 0, double = 0, triangle = 0, pad = 0
   end type crash_record_t

   !> The scaled matrix is a(i,j) column_scale(j) / row_scale(i).
   type, extends(record_t) :: scale_record_t
      integer :: passes = 0
      real(wp) :: column_ratio(0:10) = 0  !< largest ratio within a column, at first and after each pass
      real(wp), allocatable :: column_scale(:), row_scale(:)
   end type scale_record_t

   type :: slot_t
      class(record_t), allocatable :: record
   end type slot_t

   !> Read slots(1:count)%record; the next call of advance empties the journal.
   type :: journal_t
      integer :: count = 0
      type(slot_t), allocatable :: slots(:)
   contains
      procedure, non_overridable :: append, take_from
   end type journal_t
contains
   subroutine append(journal, record, failed)
      class(journal_t), intent(inout) :: journal
      class(record_t), intent(in) :: record
      logical, intent(inout) :: failed
      type(slot_t), allocatable :: larger(:)
      integer :: k, status, room
      room = 0
      status = 0
      if (allocated(journal%slots)) room = size(journal%slots)
      if (journal%count == room) then
         allocate (larger(2*room + 8), stat=status)
         if (status == 0) then
            do k = 1, room
               call move_alloc(journal%slots(k)%record, larger(k)%record)
            end do
            call move_alloc(larger, journal%slots)
         end if
      end if
      if (status == 0) then
         k = journal%count + 1
         if (allocated(journal%slots(k)%record)) deallocate (journal%slots(k)%record)
         allocate (journal%slots(k)%record, source=record, stat=status)
         if (status == 0) journal%count = k
      end if
      if (status /= 0) failed = .true.
   end subroutine append

   !> Appends the records of another journal, and empties that one.
   subroutine take_from(journal, other, failed)
      class(journal_t), intent(inout) :: journal
      type(journal_t), intent(inout) :: other
      logical, intent(inout) :: failed
      integer :: k
      do k = 1, other%count
         call journal%append(other%slots(k)%record, failed)
      end do
      other%count = 0
   end subroutine take_from
end module pynag_journal
