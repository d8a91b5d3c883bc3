!> Replacement of one column of B in its LU factors.
!>
!> The new column's spike goes last in U, and so does the row of the old column's pivot; that row is then
!> cleared against the rows below it, as in Forrest and Tomlin's update. Where a multiplier would pass the
!> update tolerance the two rows change places first, as in Bartels and Golub's, which keeps the update stable.
module pynag_lu_update
   use pynag_kinds, only: wp
   use pynag_memory, only: grow
   use pynag_lu_settings, only: lu_settings_t
   use pynag_packed_lists, only: append, remove, make_room
   use pynag_sweep, only: mark, next_marked
   use pynag_lu, only: lu_t
   implicit none (type, external)
   private
   public :: replace_column

   real(wp), parameter :: drop = 1.0e-14_wp
   real(wp), parameter :: pivot_agreement = 1.0e-8_wp
contains
   !> Column j of B becomes the vector a last solved for with keep_spike; pivot is entry j of B^-1 a.
   !> If sound comes back false (no room, a singular result or lost accuracy), B must be factorised afresh.
   pure subroutine replace_column(lu, j, pivot, settings, sound)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: j
      real(wp), intent(in) :: pivot
      type(lu_settings_t), intent(in) :: settings
      logical, intent(out) :: sound
      integer :: old, new, p
      real(wp) :: expected, found, spike_size
      sound = .false.
      if (lu%last == lu%capacity .or. lu%failed) return
      old = lu%position_of_column(j)
      new = lu%last + 1
      lu%last = new
      lu%position_of_column(j) = new
      lu%column_at(new) = j
      ! det U changes by the factor pivot, which predicts the new diagonal entry.
      expected = pivot/lu%inverse_pivot(old)

      call remove_column(lu, old)
      call take_row(lu, old, 1.0_wp)
      call insert_spike(lu, old, new, spike_size)
      call open_eta(lu, new, old)
      p = next_marked(lu%w, 0)
      do while (p /= 0 .and. p /= new .and. .not. lu%failed)
         if (abs(lu%w%value(p)) <= drop) then
            lu%w%value(p) = 0
         else if (abs(lu%w%value(p)*lu%inverse_pivot(p)) <= settings%lu_update_tolerance) then
            call eliminate_entry(lu, p)
         else
            expected = expected/(lu%w%value(p)*lu%inverse_pivot(p))
            call interchange(lu, p, new)
         end if
         p = next_marked(lu%w, p)
      end do
      found = lu%w%value(new)
      lu%w%value(new) = 0
      lu%w%bits = 0
      if (lu%failed .or. abs(found) <= settings%lu_singularity_tolerance*max(1.0_wp, spike_size)) return
      lu%inverse_pivot(new) = 1/found
      sound = abs(abs(found) - abs(expected)) <= pivot_agreement*abs(found)
   end subroutine replace_column

   pure subroutine remove_column(lu, p)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: p
      integer :: k
      associate (columns => lu%u_columns)
         do k = columns%start(p), columns%finish(p) - 1
            call remove(lu%u_rows, columns%index(k), p)
         end do
         lu%u_entries = lu%u_entries - (columns%finish(p) - columns%start(p))
         columns%finish(p) = columns%start(p)
      end associate
   end subroutine remove_column

   !> Adds a multiple of row p of U to the working row.
   pure subroutine add_row(lu, p, factor)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: p
      real(wp), intent(in) :: factor
      integer :: k, q
      do k = lu%u_rows%start(p), lu%u_rows%finish(p) - 1
         q = lu%u_rows%index(k)
         lu%w%value(q) = lu%w%value(q) + factor*lu%u_rows%value(k)
         call mark(lu%w, q)
      end do
   end subroutine add_row

   !> As add_row, and takes the row out of U.
   pure subroutine take_row(lu, p, factor)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: p
      real(wp), intent(in) :: factor
      integer :: k
      call add_row(lu, p, factor)
      associate (rows => lu%u_rows)
         do k = rows%start(p), rows%finish(p) - 1
            call remove(lu%u_columns, rows%index(k), p)
         end do
         lu%u_entries = lu%u_entries - (rows%finish(p) - rows%start(p))
         rows%finish(p) = rows%start(p)
      end associate
   end subroutine take_row

   pure subroutine insert(lu, p, q, value)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: p, q
      real(wp), intent(in) :: value
      call append(lu%u_rows, p, q, value, lu%failed)
      call append(lu%u_columns, q, p, value, lu%failed)
      lu%u_entries = lu%u_entries + 1
   end subroutine insert

   pure subroutine insert_spike(lu, old, new, largest)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: old, new
      real(wp), intent(out) :: largest
      integer :: k
      largest = 0
      call make_room(lu%u_columns, new, lu%spike_count, lu%failed)
      do k = 1, lu%spike_count
         largest = max(largest, abs(lu%spike_value(k)))
         if (lu%spike_index(k) == old) then
            lu%w%value(new) = lu%spike_value(k)
         else
            call insert(lu, lu%spike_index(k), new, lu%spike_value(k))
         end if
      end do
      call mark(lu%w, new)
   end subroutine insert_spike

   !> Starts a transformation, with room for an entry at every position.
   pure subroutine open_eta(lu, changed, partner)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: changed, partner
      integer :: e
      e = lu%etas%columns + 1
      call grow(lu%eta_target, e, lu%failed)
      call grow(lu%eta_partner, e, lu%failed)
      call grow(lu%etas%start, e + 1, lu%failed)
      call grow(lu%etas%row, lu%etas%start(e) + lu%last, lu%failed)
      call grow(lu%etas%value, lu%etas%start(e) + lu%last, lu%failed)
      if (lu%failed) return
      lu%etas%columns = e
      lu%etas%start(e + 1) = lu%etas%start(e)
      lu%eta_target(e) = changed
      lu%eta_partner(e) = partner
   end subroutine open_eta

   pure subroutine add_to_eta(lu, p, multiplier)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: p
      real(wp), intent(in) :: multiplier
      associate (place => lu%etas%start(lu%etas%columns + 1))
         lu%etas%row(place) = p
         lu%etas%value(place) = multiplier
         place = place + 1
      end associate
   end subroutine add_to_eta

   pure subroutine eliminate_entry(lu, p)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: p
      real(wp) :: multiplier
      multiplier = lu%w%value(p)*lu%inverse_pivot(p)
      lu%w%value(p) = 0
      call add_to_eta(lu, p, multiplier)
      call add_row(lu, p, -multiplier)
   end subroutine eliminate_entry

   !> The working row becomes row p of U, and the old row p, less a multiple of it, the working row.
   pure subroutine interchange(lu, p, new)
      type(lu_t), intent(inout) :: lu
      integer, intent(in) :: p, new
      real(wp) :: multiplier
      integer :: q, k, count
      multiplier = 1/(lu%inverse_pivot(p)*lu%w%value(p))
      lu%inverse_pivot(p) = 1/lu%w%value(p)
      lu%w%value(p) = 0
      count = 0
      q = next_marked(lu%w, p)
      do while (q /= 0)  ! the spike is in U by now, so its arrays are free to hold the row
         if (abs(lu%w%value(q)) > drop) then
            count = count + 1
            lu%spike_index(count) = q
            lu%spike_value(count) = lu%w%value(q)
         end if
         lu%w%value(q) = -multiplier*lu%w%value(q)
         q = next_marked(lu%w, q)
      end do
      call take_row(lu, p, 1.0_wp)
      call make_room(lu%u_rows, p, count, lu%failed)
      do k = 1, count
         call insert(lu, p, lu%spike_index(k), lu%spike_value(k))
      end do
      call open_eta(lu, new, p)
      if (.not. lu%failed) call add_to_eta(lu, p, multiplier)
   end subroutine interchange
end module pynag_lu_update
