!> Lists of (index, value) that grow and shrink within one pair of arrays: the rows or columns of a changing matrix.
module pynag_packed_lists
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   implicit none (type, external)
   private
   public :: packed_lists_t, reset_lists, open_list, make_room, append, remove

   !> List j is entries start(j) to finish(j) - 1, and may grow in place while finish(j) < limit(j).
   type :: packed_lists_t
      integer :: lists = 0
      integer :: free = 1  !< the first entry that no list owns
      integer :: compressions = 0
      integer, allocatable :: start(:), finish(:), limit(:), index(:)
      real(wp), allocatable :: value(:)
   end type packed_lists_t
contains
   !> Makes so many empty lists, with storage for at least so many entries.
   pure subroutine reset_lists(store, lists, entries, failed)
      type(packed_lists_t), intent(inout) :: store
      integer, intent(in) :: lists, entries
      logical, intent(inout) :: failed
      call grow(store%start, lists, failed)
      call grow(store%finish, lists, failed)
      call grow(store%limit, lists, failed)
      call grow(store%index, entries, failed)
      call grow(store%value, entries, failed)
      if (failed) return
      store%lists = lists
      store%free = 1
      store%compressions = 0
      store%start(:lists) = 1
      store%finish(:lists) = 1
      store%limit(:lists) = 1
   end subroutine reset_lists

   !> Gives the empty list j its room, out of the storage that reset_lists set aside.
   pure subroutine open_list(store, j, room)
      type(packed_lists_t), intent(inout) :: store
      integer, intent(in) :: j, room
      store%start(j) = store%free
      store%finish(j) = store%free
      store%free = store%free + room
      store%limit(j) = store%free
   end subroutine open_list

   !> Ensures that list j can take so many more entries. Any list may move.
   pure subroutine make_room(store, j, extra, failed)
      type(packed_lists_t), intent(inout) :: store
      integer, intent(in) :: j, extra
      logical, intent(inout) :: failed
      integer :: length, room, k, old
      if (store%finish(j) + extra <= store%limit(j)) return
      length = store%finish(j) - store%start(j)
      room = length + extra + length/2 + 4
      if (room > size(store%index) - store%free + 1) call compress(store, room, failed)
      if (failed) return
      old = store%start(j)
      call open_list(store, j, room)
      do k = 0, length - 1
         store%index(store%start(j) + k) = store%index(old + k)
         store%value(store%start(j) + k) = store%value(old + k)
      end do
      store%finish(j) = store%start(j) + length
   end subroutine make_room

   !> Packs the lists into new arrays, at most a third full, with at least so much free at the end.
   pure subroutine compress(store, needed, failed)
      use, intrinsic :: iso_fortran_env, only: int64
      type(packed_lists_t), intent(inout) :: store
      integer, intent(in) :: needed
      logical, intent(inout) :: failed
      integer, allocatable :: index(:)
      real(wp), allocatable :: value(:)
      integer(int64) :: capacity
      integer :: j, length, old
      capacity = 3*(int(needed, int64) + sum(store%finish(:store%lists) - store%start(:store%lists)))
      if (capacity >= huge(1)) failed = .true.
      if (failed) return
      call grow(index, max(int(capacity), size(store%index)), failed)
      call grow(value, max(int(capacity), size(store%index)), failed)
      if (failed) return
      store%free = 1
      do j = 1, store%lists
         old = store%start(j)
         length = store%finish(j) - old
         index(store%free:store%free + length - 1) = store%index(old:old + length - 1)
         value(store%free:store%free + length - 1) = store%value(old:old + length - 1)
         call open_list(store, j, length + length/2)
         store%finish(j) = store%start(j) + length
      end do
      call move_alloc(index, store%index)
      call move_alloc(value, store%value)
      store%compressions = store%compressions + 1
   end subroutine compress

   pure subroutine append(store, j, index, value, failed)
      type(packed_lists_t), intent(inout) :: store
      integer, intent(in) :: j, index
      real(wp), intent(in) :: value
      logical, intent(inout) :: failed
      if (store%finish(j) == store%limit(j)) then
         call make_room(store, j, 1, failed)
         if (failed) return
      end if
      store%index(store%finish(j)) = index
      store%value(store%finish(j)) = value
      store%finish(j) = store%finish(j) + 1
   end subroutine append

   !> Takes the entry with this index, which must be there, out of list j. The order changes.
   pure subroutine remove(store, j, index, value)
      type(packed_lists_t), intent(inout) :: store
      integer, intent(in) :: j, index
      real(wp), intent(out), optional :: value
      integer :: k, last
      last = store%finish(j) - 1
      do k = store%start(j), last - 1
         if (store%index(k) == index) exit
      end do
      if (present(value)) value = store%value(k)
      store%index(k) = store%index(last)
      store%value(k) = store%value(last)
      store%finish(j) = last
   end subroutine remove
end module pynag_packed_lists
