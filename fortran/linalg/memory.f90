!> Allocation that reports failure through a sticky flag, so that a run of calls needs one test.
module pynag_memory
   use, intrinsic :: iso_fortran_env, only: int64
   use, intrinsic :: iso_c_binding, only: c_int64_t
   use pynag_kinds, only: wp
   implicit none (type, external)
   private
   public :: reserve, grow, copy

   !> reserve(array, size, failed): exactly that size, zero (or false) throughout.
   interface reserve
      module procedure reserve_reals, reserve_integers, reserve_longs, reserve_logicals, reserve_matrix
   end interface reserve

   !> grow(array, size, failed): at least that size, contents kept, the new part undefined.
   interface grow
      module procedure grow_reals, grow_many_reals, grow_integers, grow_matrix
   end interface grow

   !> copy(array, source, failed): the assignment array = source.
   interface copy
      module procedure copy_reals, copy_integers, copy_logicals, copy_matrix
   end interface copy

   integer, parameter :: large = 2**22  ! bytes

   interface
      pure subroutine prefer_huge_pages(array, bytes) bind(c, name="pynag_prefer_huge_pages")
         import :: c_int64_t
         implicit none (type, external)
         ! allow(assumed-size)
         type(*), intent(in) :: array(*)
         integer(c_int64_t), value :: bytes
      end subroutine prefer_huge_pages
   end interface
contains
   !> Exactly that size, with undefined contents; unallocated if that fails.
   pure subroutine obtain_reals(array, length, failed)
      real(wp), allocatable, intent(inout) :: array(:)
      integer(int64), intent(in) :: length
      logical, intent(inout) :: failed
      integer :: status
      if (allocated(array)) then
         if (size(array, kind=int64) == length) return
         deallocate (array)
      end if
      allocate (array(length), stat=status)
      if (status /= 0) failed = .true.
      associate (bytes => length*(storage_size(array)/8))
         if (status == 0 .and. bytes >= large) call prefer_huge_pages(array, bytes)
      end associate
   end subroutine obtain_reals

   pure subroutine obtain_integers(array, length, failed)
      integer, allocatable, intent(inout) :: array(:)
      integer(int64), intent(in) :: length
      logical, intent(inout) :: failed
      integer :: status
      if (allocated(array)) then
         if (size(array, kind=int64) == length) return
         deallocate (array)
      end if
      allocate (array(length), stat=status)
      if (status /= 0) failed = .true.
      associate (bytes => length*(storage_size(array)/8))
         if (status == 0 .and. bytes >= large) call prefer_huge_pages(array, bytes)
      end associate
   end subroutine obtain_integers

   pure subroutine reserve_reals(array, length, failed)
      real(wp), allocatable, intent(inout) :: array(:)
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      call obtain_reals(array, int(length, int64), failed)
      if (allocated(array)) array(:) = 0
   end subroutine reserve_reals

   pure subroutine reserve_integers(array, length, failed)
      integer, allocatable, intent(inout) :: array(:)
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      call obtain_integers(array, int(length, int64), failed)
      if (allocated(array)) array(:) = 0
   end subroutine reserve_integers

   pure subroutine reserve_longs(array, length, failed)
      integer(int64), allocatable, intent(out) :: array(:)
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      integer :: status
      allocate (array(length), source=0_int64, stat=status)
      if (status /= 0) failed = .true.
   end subroutine reserve_longs

   pure subroutine reserve_logicals(array, length, failed)
      logical, allocatable, intent(inout) :: array(:)
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      integer :: status
      if (allocated(array)) then
         if (size(array) == length) then
            array(:) = .false.
            return
         end if
         deallocate (array)
      end if
      allocate (array(length), source=.false., stat=status)
      if (status /= 0) failed = .true.
   end subroutine reserve_logicals

   pure subroutine reserve_matrix(array, rows, columns, failed)
      real(wp), allocatable, intent(out) :: array(:, :)
      integer, intent(in) :: rows, columns
      logical, intent(inout) :: failed
      integer :: status
      allocate (array(rows, columns), stat=status)
      if (status /= 0) failed = .true.
      if (status /= 0) return
      associate (bytes => size(array, kind=int64)*(storage_size(array)/8))
         if (bytes >= large) call prefer_huge_pages(array, bytes)
      end associate
      array(:, :) = 0
   end subroutine reserve_matrix

   !> Half as much again as was asked for, so that repeated growth costs linear time.
   pure integer function with_room(length)
      integer, intent(in) :: length
      with_room = length + min(length/2, huge(length) - length)
   end function with_room

   pure subroutine grow_reals(array, length, failed)
      real(wp), allocatable, intent(inout) :: array(:)
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      call grow_many_reals(array, int(length, int64), failed)
   end subroutine grow_reals

   pure subroutine grow_many_reals(array, length, failed)
      real(wp), allocatable, intent(inout) :: array(:)
      integer(int64), intent(in) :: length
      logical, intent(inout) :: failed
      real(wp), allocatable :: larger(:)
      if (allocated(array)) then
         if (size(array, kind=int64) >= length) return
         call obtain_reals(larger, length + length/2, failed)
         if (allocated(larger)) then
            larger(:size(array, kind=int64)) = array
            call move_alloc(larger, array)
         end if
      else
         call obtain_reals(array, length, failed)
      end if
   end subroutine grow_many_reals

   pure subroutine grow_integers(array, length, failed)
      integer, allocatable, intent(inout) :: array(:)
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      integer, allocatable :: larger(:)
      if (allocated(array)) then
         if (size(array) >= length) return
         call obtain_integers(larger, int(with_room(length), int64), failed)
         if (allocated(larger)) then
            larger(:size(array)) = array
            call move_alloc(larger, array)
         end if
      else
         call obtain_integers(array, int(length, int64), failed)
      end if
   end subroutine grow_integers

   pure subroutine grow_matrix(array, rows, columns, failed)
      real(wp), allocatable, intent(inout) :: array(:, :)
      integer, intent(in) :: rows, columns
      logical, intent(inout) :: failed
      real(wp), allocatable :: larger(:, :)
      integer :: status, extent(2)
      if (allocated(array)) then
         extent = shape(array)
         if (extent(1) >= rows .and. extent(2) >= columns) return
         allocate (larger(merge(extent(1), with_room(rows), extent(1) >= rows), &
                          merge(extent(2), with_room(columns), extent(2) >= columns)), stat=status)
         if (status == 0) then
            larger(:extent(1), :extent(2)) = array
            call move_alloc(larger, array)
         end if
      else
         allocate (array(rows, columns), stat=status)
      end if
      if (status /= 0) failed = .true.
   end subroutine grow_matrix

   pure subroutine copy_reals(array, source, failed)
      real(wp), allocatable, intent(inout) :: array(:)
      real(wp), intent(in) :: source(:)
      logical, intent(inout) :: failed
      call obtain_reals(array, size(source, kind=int64), failed)
      if (allocated(array)) array(:) = source
   end subroutine copy_reals

   pure subroutine copy_integers(array, source, failed)
      integer, allocatable, intent(inout) :: array(:)
      integer, intent(in) :: source(:)
      logical, intent(inout) :: failed
      call obtain_integers(array, size(source, kind=int64), failed)
      if (allocated(array)) array(:) = source
   end subroutine copy_integers

   pure subroutine copy_logicals(array, source, failed)
      logical, allocatable, intent(out) :: array(:)
      logical, intent(in) :: source(:)
      logical, intent(inout) :: failed
      integer :: status
      allocate (array(size(source)), source=source, stat=status)
      if (status /= 0) failed = .true.
   end subroutine copy_logicals

   pure subroutine copy_matrix(array, source, failed)
      real(wp), allocatable, intent(out) :: array(:, :)
      real(wp), intent(in) :: source(:, :)
      logical, intent(inout) :: failed
      integer :: status
      allocate (array(size(source, 1), size(source, 2)), source=source, stat=status)
      if (status /= 0) failed = .true.
   end subroutine copy_matrix
end module pynag_memory
