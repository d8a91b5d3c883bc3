!> Triangular solves whose cost follows the nonzeros of the result.
!>
!> The vector is in pivot order, with one bit for each place that may be nonzero. Scanning the bits a word
!> at a time visits those places in order, as a depth-first search would, at a 64th of a dense scan's cost.
module pynag_sweep
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   implicit none (type, external)
   private
   public :: marked_vector_t, reserve_marked, mark, mark_all, next_marked, sweep_forward, sweep_backward, drain

   !> Place p is bit mod(p, 64) of word p/64 + 1.
   type :: marked_vector_t
      real(wp), allocatable :: value(:)
      integer(int64), allocatable :: bits(:)
      logical :: full = .false.  !< every place is marked, so sweeps need not mark
      real(wp) :: negligible = 0  !< sweeps take a value no larger than this for zero
      integer(int64) :: work = 0  !< a running count of operations
   end type marked_vector_t
contains
   pure subroutine reserve_marked(v, length, failed)
      type(marked_vector_t), intent(inout) :: v
      integer, intent(in) :: length
      logical, intent(inout) :: failed
      call reserve(v%value, length, failed)
      call reserve(v%bits, length/64 + 1, failed)
   end subroutine reserve_marked

   pure subroutine mark(v, p)
      type(marked_vector_t), intent(inout) :: v
      integer, intent(in) :: p
      v%bits(shiftr(p, 6) + 1) = ibset(v%bits(shiftr(p, 6) + 1), iand(p, 63))
   end subroutine mark

   !> Marks places 1 to last.
   pure subroutine mark_all(v, last)
      type(marked_vector_t), intent(inout) :: v
      integer, intent(in) :: last
      v%bits(:last/64) = -1_int64
      v%bits(last/64 + 1) = maskr(iand(last, 63) + 1, int64)
      v%bits(1) = ibclr(v%bits(1), 0)
      v%full = .true.
   end subroutine mark_all

   !> The first marked place after p, or 0.
   pure integer function next_marked(v, p) result(next)
      type(marked_vector_t), intent(in) :: v
      integer, intent(in) :: p
      integer(int64) :: pending
      integer :: word
      word = shiftr(p, 6) + 1
      pending = iand(v%bits(word), shiftl(-2_int64, iand(p, 63)))
      next = 0
      do while (pending == 0)
         word = word + 1
         if (word > size(v%bits)) return
         pending = v%bits(word)
      end do
      next = 64*(word - 1) + trailz(pending)
   end function next_marked

   !> For p = 1 to last: divide v(p) by its pivot, if given, then subtract v(p) times list p, whose places exceed p.
   pure subroutine sweep_forward(v, last, start, finish, index, entry, inverse_pivot)
      type(marked_vector_t), intent(inout) :: v
      integer, intent(in) :: last
      integer, contiguous, intent(in) :: start(:), finish(:), index(:)
      real(wp), contiguous, intent(in) :: entry(:)
      real(wp), contiguous, intent(in), optional :: inverse_pivot(:)
      integer(int64) :: pending
      integer :: word, bit, p
      do word = 1, last/64 + 1
         pending = v%bits(word)
         do while (pending /= 0)
            bit = trailz(pending)
            p = 64*(word - 1) + bit
            if (p > last) return
            pending = iand(pending, pending - 1)
            if (abs(v%value(p)) <= v%negligible) then
               v%value(p) = 0
               cycle
            end if
            if (present(inverse_pivot)) v%value(p) = v%value(p)*inverse_pivot(p)
            if (finish(p) == start(p)) cycle
            call subtract(v%value, v%bits, v%full, v%value(p), start(p), finish(p) - 1, index, entry)
            v%work = v%work + (finish(p) - start(p))
            pending = iand(v%bits(word), shiftl(-2_int64, bit))
         end do
      end do
   end subroutine sweep_forward

   !> The same for p = last down to 1, with lists whose places precede p.
   pure subroutine sweep_backward(v, last, start, finish, index, entry, inverse_pivot)
      type(marked_vector_t), intent(inout) :: v
      integer, intent(in) :: last
      integer, contiguous, intent(in) :: start(:), finish(:), index(:)
      real(wp), contiguous, intent(in) :: entry(:)
      real(wp), contiguous, intent(in), optional :: inverse_pivot(:)
      integer(int64) :: pending
      integer :: word, bit, p
      do word = last/64 + 1, 1, -1
         pending = v%bits(word)
         if (word == last/64 + 1) pending = iand(pending, maskr(iand(last, 63) + 1, int64))
         do while (pending /= 0)
            bit = 63 - leadz(pending)
            p = 64*(word - 1) + bit
            pending = ibclr(pending, bit)
            if (abs(v%value(p)) <= v%negligible) then
               v%value(p) = 0
               cycle
            end if
            if (present(inverse_pivot)) v%value(p) = v%value(p)*inverse_pivot(p)
            if (finish(p) == start(p)) cycle
            call subtract(v%value, v%bits, v%full, v%value(p), start(p), finish(p) - 1, index, entry)
            v%work = v%work + (finish(p) - start(p))
            pending = iand(v%bits(word), shiftl(1_int64, bit) - 1)
         end do
      end do
   end subroutine sweep_backward

   pure subroutine subtract(x, bits, full, factor, first, last, index, entry)
      real(wp), contiguous, intent(inout) :: x(:)
      integer(int64), contiguous, intent(inout) :: bits(:)
      logical, intent(in) :: full
      real(wp), value, intent(in) :: factor
      integer, value, intent(in) :: first, last
      integer, contiguous, intent(in) :: index(:)
      real(wp), contiguous, intent(in) :: entry(:)
      integer :: k, i
      if (full) then
         do k = first, last
            x(index(k)) = x(index(k)) - factor*entry(k)
         end do
      else
         do k = first, last
            i = index(k)
            x(i) = x(i) - factor*entry(k)
            bits(shiftr(i, 6) + 1) = ibset(bits(shiftr(i, 6) + 1), iand(i, 63))
         end do
      end if
   end subroutine subtract

   !> Moves each nonzero v(p) to x(name(p)), lists those names, and leaves v zero and unmarked.
   pure subroutine drain(v, name, x, list, count)
      type(marked_vector_t), intent(inout) :: v
      integer, contiguous, intent(in) :: name(:)
      real(wp), contiguous, intent(inout) :: x(:)
      integer, contiguous, intent(inout) :: list(:)
      integer, intent(out) :: count
      integer(int64) :: pending
      integer :: word, p
      count = 0
      do word = 1, size(v%bits)
         pending = v%bits(word)
         v%bits(word) = 0
         do while (pending /= 0)
            p = 64*(word - 1) + trailz(pending)
            pending = iand(pending, pending - 1)
            if (v%value(p) == 0) cycle
            count = count + 1
            list(count) = name(p)
            x(name(p)) = v%value(p)
            v%value(p) = 0
         end do
      end do
      v%work = v%work + 2*count
      v%full = .false.
   end subroutine drain
end module pynag_sweep
