!> Items filed by a small count, so that those with the lowest counts are found at once.
module pynag_count_buckets
   use pynag_memory, only: grow
   implicit none (type, external)
   private
   public :: count_buckets_t, reset_buckets, file_item, unfile_item

   !> Doubly linked lists. The head of the list of count c has previous = -c - 1; next = 0 ends a list.
   type :: count_buckets_t
      integer, allocatable :: first(:)  !< first(c + 1) heads the items of count c
      integer, allocatable :: next(:), previous(:)
   end type count_buckets_t
contains
   pure subroutine reset_buckets(buckets, items, largest_count, failed)
      type(count_buckets_t), intent(inout) :: buckets
      integer, intent(in) :: items, largest_count
      logical, intent(inout) :: failed
      call grow(buckets%first, largest_count + 1, failed)
      call grow(buckets%next, items, failed)
      call grow(buckets%previous, items, failed)
      if (.not. failed) buckets%first(:largest_count + 1) = 0
   end subroutine reset_buckets

   pure subroutine file_item(buckets, item, count)
      type(count_buckets_t), intent(inout) :: buckets
      integer, intent(in) :: item, count
      integer :: head
      head = buckets%first(count + 1)
      buckets%next(item) = head
      buckets%previous(item) = -count - 1
      if (head /= 0) buckets%previous(head) = item
      buckets%first(count + 1) = item
   end subroutine file_item

   pure subroutine unfile_item(buckets, item)
      type(count_buckets_t), intent(inout) :: buckets
      integer, intent(in) :: item
      integer :: before, after
      before = buckets%previous(item)
      after = buckets%next(item)
      if (before < 0) then
         buckets%first(-before) = after
      else
         buckets%next(before) = after
      end if
      if (after /= 0) buckets%previous(after) = before
   end subroutine unfile_item
end module pynag_count_buckets
