!> How far the basic and superbasic variables can move along a direction: Harris's two passes, with the
!> growing tolerance and the positive least step of EXPAND (Gill, Murray, Saunders and Wright, 1989).
module pynag_ratio_test
   use pynag_kinds, only: wp, no_bound
   use pynag_memory, only: reserve
   use pynag_sparse_vector, only: sparse_vector_t
   use pynag_qp_settings, only: at_lower, at_upper
   use pynag_working_set, only: working_set_t
   implicit none (type, external)
   private
   public :: ratio_test_t, reserve_ratio_test, find_block, pass_breakpoints, start_expansion, reset_nonbasics

   real(wp), parameter :: far = 1.0e-20_wp*no_bound  ! the distance to an absent bound is more than this

   type :: ratio_test_t
      integer :: position = 0  !< in head, of the variable that blocks; 0 if none does before the step offered
      integer :: bound = at_lower  !< the one that it meets
      real(wp) :: step = 0, pivot = 0
      real(wp) :: largest_rate = 0
      !> Candidates fill these from the front. Violated bounds that the step may mend fill them from the back.
      integer, allocatable, private :: place(:)
      real(wp), allocatable, private :: distance(:), rate(:)
      integer, private :: first_breakpoint = 0
   end type ratio_test_t
contains
   pure subroutine reserve_ratio_test(t, w)
      type(ratio_test_t), intent(inout) :: t
      type(working_set_t), intent(inout) :: w
      call reserve(t%place, w%n + 2*w%m, w%failed)
      call reserve(t%distance, w%n + 2*w%m, w%failed)
      call reserve(t%rate, w%n + 2*w%m, w%failed)
   end subroutine reserve_ratio_test

   !> Variable head(i) changes at the rate sense*direction(i), for a step of at most longest.
   !> With violation (-1, 0 or 1 by position), a bound that is violated does not block.
   pure subroutine find_block(t, w, direction, sense, longest, force_progress, violation)
      type(ratio_test_t), intent(inout) :: t
      type(working_set_t), intent(inout) :: w
      type(sparse_vector_t), intent(in) :: direction
      real(wp), intent(in) :: sense, longest
      logical, intent(in) :: force_progress
      real(wp), contiguous, intent(in), optional :: violation(:)
      real(wp) :: relaxed, negligible, rate, distance, room
      integer :: i, j, k, candidates, best
      w%expanded = w%expanded + w%expansion
      room = w%expanded
      rate = 0
      do k = 1, direction%count
         rate = max(rate, abs(direction%value(direction%index(k))))
      end do
      t%largest_rate = rate
      negligible = w%settings%pivot_tolerance*rate
      relaxed = longest
      candidates = 0
      t%first_breakpoint = size(t%place) + 1
      do k = 1, direction%count
         i = direction%index(k)
         rate = sense*direction%value(i)
         if (abs(rate) <= negligible .and. (i <= w%m .or. rate == 0)) cycle
         j = w%head(i)
         if (present(violation)) then
            if (violation(i)*rate > 0) cycle
            if (violation(i) /= 0) then
               t%first_breakpoint = t%first_breakpoint - 1
               t%place(t%first_breakpoint) = i
               t%rate(t%first_breakpoint) = rate
               t%distance(t%first_breakpoint) = merge(w%low(j) - w%x(j), w%x(j) - w%high(j), rate > 0)/abs(rate)
            end if
         end if
         distance = merge(w%high(j) - w%x(j), w%x(j) - w%low(j), rate > 0)
         if (distance > relaxed*abs(rate) .or. distance > far) cycle
         candidates = candidates + 1
         t%place(candidates) = i
         t%distance(candidates) = distance
         t%rate(candidates) = rate
         if (distance + room < relaxed*abs(rate)) relaxed = max(distance + room, w%expansion)/abs(rate)
      end do

      best = 0
      rate = 0
      do k = 1, candidates
         if (abs(t%rate(k)) <= rate .or. t%distance(k) > relaxed*abs(t%rate(k))) cycle
         best = k
         rate = abs(t%rate(k))
      end do
      t%position = 0
      t%step = longest
      t%pivot = 0
      if (best == 0) return
      t%position = t%place(best)
      t%pivot = t%rate(best)
      t%bound = merge(at_upper, at_lower, t%pivot > 0)
      t%step = min(max(t%distance(best), merge(w%expansion, 0.0_wp, force_progress))/rate, longest)
   end subroutine find_block

   !> Phase 1, after find_block. The sum of violations falls at the rate descent, less the rate of each variable
   !> that has become feasible. If it stops falling before the block, the step ends at a good pivot near there.
   pure subroutine pass_breakpoints(t, descent)
      type(ratio_test_t), intent(inout) :: t
      real(wp), intent(in) :: descent
      real(wp) :: left, best_rate
      integer :: k, last, nearest, best
      last = t%first_breakpoint - 1
      do k = t%first_breakpoint, size(t%place)
         if (t%distance(k) > t%step) cycle
         last = last + 1
         call swap(t, k, last)
      end do
      left = descent
      best_rate = 0
      best = 0
      do k = t%first_breakpoint, last
         nearest = k - 1 + minloc(t%distance(k:last), 1)
         call swap(t, k, nearest)
         best_rate = max(best_rate, abs(t%rate(k)))
         if (abs(t%rate(k)) >= 0.1_wp*best_rate) best = k
         left = left - abs(t%rate(k))
         if (left <= 1.0e-9_wp*descent) exit
      end do
      if (best == 0) return
      if (left > 1.0e-9_wp*descent .and. t%step < far .and. &
          (t%position == 0 .or. abs(t%pivot) >= 1.0e-3_wp*best_rate)) return
      t%position = t%place(best)
      t%pivot = t%rate(best)
      t%step = t%distance(best)
      t%bound = merge(at_lower, at_upper, t%pivot > 0)
   end subroutine pass_breakpoints

   pure subroutine swap(t, a, b)
      type(ratio_test_t), intent(inout) :: t
      integer, intent(in) :: a, b
      real(wp) :: distance, rate
      integer :: place
      place = t%place(a)
      distance = t%distance(a)
      rate = t%rate(a)
      t%place(a) = t%place(b)
      t%distance(a) = t%distance(b)
      t%rate(a) = t%rate(b)
      t%place(b) = place
      t%distance(b) = distance
      t%rate(b) = rate
   end subroutine swap

   pure subroutine start_expansion(w)
      type(working_set_t), intent(inout) :: w
      w%expanded = w%tolerance/2
      w%expansion = w%expanded/w%settings%expand_frequency
   end subroutine start_expansion

   !> Puts the nonbasic variables back on their bounds, which they may have passed by the tolerance.
   !> If any moved by more than its rounding error, the basic variables must be computed again.
   pure subroutine reset_nonbasics(w, moved)
      type(working_set_t), intent(inout) :: w
      logical, intent(out) :: moved
      real(wp) :: bound
      integer :: j
      moved = .false.
      do j = 1, w%n + w%m
         if (w%state(j) /= at_lower .and. w%state(j) /= at_upper) cycle
         bound = merge(w%low(j), w%high(j), w%state(j) == at_lower)
         if (abs(w%x(j) - bound) > 4*epsilon(1.0_wp)*abs(bound)) moved = .true.
         w%x(j) = bound
      end do
      call start_expansion(w)
   end subroutine reset_nonbasics
end module pynag_ratio_test
