!> Evidence that a subproblem has no solution, read from iterates that diverge.
module pynag_kkt_certificates
   use pynag_kinds, only: wp, is_bound
   use pynag_dense, only: dot, largest
   use pynag_kkt_problem, only: kkt_problem_t, multiply
   implicit none (type, external)
   private
   public :: proves_infeasible, is_ray
contains
   !> Farkas's lemma, for the multipliers y of the rows that are not elastic: whether y'A x falls short of all that
   !> the rows' bounds allow it to be, for every x within its bounds that is not vastly larger than that of u.
   logical function proves_infeasible(p, u, direction, y, image)
      type(kkt_problem_t), intent(in) :: p
      real(wp), contiguous, intent(in) :: u(:), direction(:)
      real(wp), contiguous, intent(inout) :: y(:), image(:)  !< scratch
      real(wp) :: radius, shortfall, doubt, term
      integer :: j
      radius = 1.0e5_wp*(1 + largest(u(:p%n)))
      y = 0
      shortfall = 0
      doubt = 0
      do j = p%n + 1, p%items
         term = merge(p%lower(j), p%upper(j), direction(j) < 0)
         if (is_bound(p%weight(j)) .or. .not. is_bound(term)) cycle
         y(j) = -direction(j)
         shortfall = shortfall + y(j)*term
         doubt = doubt + abs(y(j))*(p%feasibility(j) + 1.0e-13_wp*abs(term))
      end do
      call multiply(p, y, image)
      do j = 1, p%n
         term = image(j)*merge(min(p%upper(j), radius), max(p%lower(j), -radius), image(j) > 0)
         shortfall = shortfall - term
         doubt = doubt + 1.0e-13_wp*abs(term)
      end do
      proves_infeasible = shortfall > doubt
   end function proves_infeasible

   !> Whether the objective falls without end along the variables of the direction, and no bound stops them.
   !> The further the iterates have run, the less exact the direction need be.
   logical function is_ray(p, direction, distance, d, image)
      type(kkt_problem_t), intent(in) :: p
      real(wp), contiguous, intent(in) :: direction(:)
      real(wp), intent(in) :: distance
      real(wp), contiguous, intent(inout) :: d(:), image(:)  !< scratch
      real(wp) :: gain, curvature, blocked, violation
      integer :: j
      is_ray = .false.
      if (dot(p%cost, direction(:p%n)) >= 0) return
      d(:p%n) = direction(:p%n)/largest(direction(:p%n))
      d(p%n + 1:) = 0
      call multiply(p, d, image)
      gain = -dot(p%cost, d(:p%n))
      curvature = dot(d(:p%n), image(:p%n))
      image(:p%n) = d(:p%n)
      blocked = 0
      do j = 1, p%items
         violation = merge(abs(image(j)), 0.0_wp, is_bound(merge(p%upper(j), p%lower(j), image(j) > 0)))
         if (is_bound(p%weight(j))) then
            gain = gain - p%weight(j)*violation
         else
            blocked = max(blocked, violation)
         end if
      end do
      is_ray = gain > 1.0e-8_wp*largest(p%cost) .and. curvature <= 1.0e-14_wp*gain .and. &
               blocked*largest(p%cost) <= min(1.0e-6_wp, 1.0e-10_wp*max(1.0_wp, distance/1.0e8_wp))*gain
   end function is_ray
end module pynag_kkt_certificates
