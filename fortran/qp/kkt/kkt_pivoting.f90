!> Block principal pivoting, also called the primal-dual active-set method: solve with a guess at the active set,
!> then move every item that contradicts the guess at once. From a good guess it ends in a step or two, at an exact
!> solution; from a bad one it can wander, so it gives up when the contradictions stop dwindling.
module pynag_kkt_pivoting
   use pynag_kinds, only: wp, is_bound
   use pynag_memory, only: reserve
   use pynag_kkt_problem, only: kkt_problem_t, evaluate, bound_rounding
   use pynag_kkt_system, only: kkt_system_t, request_factors, solve_roughly, stabilise, sharpen, soften
   implicit none (type, external)
   private
   public :: pivoting_t, reserve_pivoting, begin_pivoting, advance_pivoting
   public :: inside, on_lower, on_upper, below_lower, above_upper, pivoting_running, pivoting_solved, pivoting_failed

   !> Where an item is. Only an elastic row can be outside its bounds.
   integer, parameter :: below_lower = -2, on_lower = -1, inside = 0, on_upper = 1, above_upper = 2
   integer, parameter :: pivoting_running = 0, pivoting_solved = 1, pivoting_failed = 2
   integer, parameter :: most_refinements = 8, few_moves = 8, rounds_of_few_moves = 10

   type :: pivoting_t
      integer :: outcome = pivoting_running
      integer, allocatable :: place(:)
      real(wp), allocatable :: u(:), start(:)  !< where the solution is not unique, u stays near its start
      integer :: rounds = 0
      integer, private :: patience = 0, fewest_moves = 0
   end type pivoting_t
contains
   pure subroutine reserve_pivoting(pivoting, items, failed)
      type(pivoting_t), intent(inout) :: pivoting
      integer, intent(in) :: items
      logical, intent(inout) :: failed
      call reserve(pivoting%place, items, failed)
      call reserve(pivoting%u, items, failed)
      call reserve(pivoting%start, items, failed)
   end subroutine reserve_pivoting

   !> The caller has set place and u. Patience is the number of rounds that may fail to bring progress.
   pure subroutine begin_pivoting(pivoting, p, system, patience)
      type(pivoting_t), intent(inout) :: pivoting
      type(kkt_problem_t), intent(in) :: p
      type(kkt_system_t), intent(inout) :: system
      integer, intent(in) :: patience
      integer :: j
      pivoting%outcome = pivoting_running
      pivoting%patience = patience
      pivoting%rounds = 0
      pivoting%fewest_moves = huge(1)
      pivoting%start(:) = pivoting%u
      do j = 1, p%items
         associate (place => pivoting%place(j))
            if (abs(place) == 2 .and. .not. is_bound(p%weight(j))) place = place/2
            if (place < inside .and. .not. is_bound(p%lower(j))) place = inside
            if (place > inside .and. .not. is_bound(p%upper(j))) place = inside
            if (abs(place) /= 2 .and. p%lower(j) == p%upper(j)) place = on_lower
         end associate
      end do
      call impose_places(pivoting, p, system)
   end subroutine begin_pivoting

   !> The places fix the active variables and the multipliers of the inactive rows. The rest are the unknowns.
   pure subroutine impose_places(pivoting, p, system)
      type(pivoting_t), intent(inout) :: pivoting
      type(kkt_problem_t), intent(in) :: p
      type(kkt_system_t), intent(inout) :: system
      integer :: j
      associate (place => pivoting%place, u => pivoting%u)
         u = pivoting%start
         do j = 1, p%n
            system%kept(j) = place(j) == inside
            if (place(j) /= inside) u(j) = merge(p%lower(j), p%upper(j), place(j) == on_lower)
         end do
         do j = p%n + 1, p%items
            system%kept(j) = abs(place(j)) == 1
            if (.not. system%kept(j)) u(j) = place(j)/2*p%weight(j)
         end do
      end associate
      system%extra(:) = 0
      call request_factors(system, p)
   end subroutine impose_places

   !> One round, with the factors that the last call requested.
   subroutine advance_pivoting(pivoting, p, system, scratch)
      type(pivoting_t), intent(inout) :: pivoting
      type(kkt_problem_t), intent(in) :: p
      type(kkt_system_t), intent(inout) :: system
      real(wp), intent(out) :: scratch(p%items, 4)
      real(wp) :: error
      integer :: moves
      logical :: creeping
      pivoting%outcome = pivoting_failed
      if (system%indefinite) return
      call solve_on_places(pivoting, p, system, error, creeping, activity=scratch(:, 1), multiplier=scratch(:, 2), &
                           noise=scratch(:, 3), r=scratch(:, 4))
      if (error > 1 .and. system%singular) call soften(system, p)
      if (.not. system%ready) then
         pivoting%outcome = pivoting_running
         call impose_places(pivoting, p, system)
         return
      end if
      call move_items(pivoting, p, scratch(:, 1), scratch(:, 2), scratch(:, 3), moves)
      pivoting%rounds = pivoting%rounds + 1
      if (moves == 0) then
         if (error > 1 .or. creeping) call sharpen(system, p)
         if (error <= 1 .and. system%ready) then
            pivoting%outcome = pivoting_solved
            return
         end if
         if (system%ready) call stabilise(system, p)
         if (.not. system%ready) pivoting%outcome = pivoting_running
         return
      end if
      ! The end of an active arc travels by an item or two in each round, which is still cheaper than starting afresh.
      if (moves > few_moves .or. pivoting%rounds > rounds_of_few_moves .or. error > 1) then
         if (moves > 0.7_wp*pivoting%fewest_moves) pivoting%patience = pivoting%patience - 1
         if (error > 1.0e3_wp .or. moves/4 > pivoting%fewest_moves) pivoting%patience = pivoting%patience - 1
      end if
      pivoting%fewest_moves = min(moves, pivoting%fewest_moves)
      if (pivoting%patience < 0) return
      pivoting%outcome = pivoting_running
      call impose_places(pivoting, p, system)
   end subroutine advance_pivoting

   !> Newton's method with the regularised factors. The error is the largest residual over its tolerance.
   !> It creeps if the rows' residuals stay above rounding level: their multipliers may then be far out.
   subroutine solve_on_places(pivoting, p, system, error, creeping, activity, multiplier, noise, r)
      type(pivoting_t), intent(inout) :: pivoting
      type(kkt_problem_t), intent(in) :: p
      type(kkt_system_t), intent(inout) :: system
      real(wp), intent(out) :: error
      logical, intent(out) :: creeping
      real(wp), contiguous, intent(out) :: activity(:), multiplier(:), noise(:), r(:)
      real(wp) :: last_error, beyond_noise
      integer :: round, j
      associate (u => pivoting%u)
         error = huge(error)
         do round = 0, most_refinements
            call evaluate(p, u, activity, multiplier)
            r(:p%n) = merge(-multiplier(:p%n), 0.0_wp, system%kept(:p%n))
            do j = p%n + 1, p%items
               r(j) = merge(p%lower(j), p%upper(j), pivoting%place(j) == on_lower) - activity(j)
               if (.not. system%kept(j)) r(j) = 0
            end do
            if (round > 0) then
               if (round == 1) call bound_rounding(p, u, noise)
               last_error = error
               error = 0
               beyond_noise = 0
               do j = 1, p%items
                  associate (tolerance => merge(p%optimality(j), p%feasibility(j), j <= p%n) + 1.0e-30_wp)
                     error = max(error, abs(r(j))/(tolerance + noise(j)))
                     beyond_noise = max(beyond_noise, abs(r(j))/(1.0e-3_wp*tolerance + noise(j)))
                  end associate
               end do
               if (beyond_noise <= 1 .or. error > 0.5_wp*last_error .or. round == most_refinements) exit
            end if
            call solve_roughly(system, p, r)
            u = u + r
         end do
         creeping = any(abs(r(p%n + 1:)) > 1.0e-3_wp*p%feasibility(p%n + 1:) + noise(p%n + 1:))
      end associate
   end subroutine solve_on_places

   pure subroutine move_items(pivoting, p, activities, multipliers, noise, moves)
      type(pivoting_t), intent(inout) :: pivoting
      type(kkt_problem_t), intent(in) :: p
      real(wp), contiguous, intent(in) :: activities(:), multipliers(:), noise(:)
      integer, intent(out) :: moves
      real(wp) :: primal, dual
      integer :: j, place
      moves = 0
      do j = 1, p%items
         primal = p%feasibility(j)
         dual = p%optimality(j)
         if (j <= p%n) then
            primal = 1.0e-2_wp*primal  ! the variable will be clipped, which moves the rows
            dual = dual + noise(j)
         else
            primal = primal + noise(j)
         end if
         place = pivoting%place(j)
         associate (activity => activities(j), multiplier => multipliers(j))
            select case (place)
            case (inside)
               if (activity < p%lower(j) - primal) place = on_lower
               if (activity > p%upper(j) + primal) place = merge(on_lower, on_upper, p%lower(j) == p%upper(j))
            case (on_lower, on_upper)
               if (place*multiplier > dual .and. p%lower(j) /= p%upper(j)) then
                  place = inside
               else if (abs(multiplier) > p%weight(j) + dual) then
                  place = merge(below_lower, above_upper, multiplier > 0)
               end if
            case (below_lower)
               if (activity > p%lower(j) + primal) place = on_lower
            case (above_upper)
               if (activity < p%upper(j) - primal) place = merge(on_lower, on_upper, p%lower(j) == p%upper(j))
            end select
         end associate
         if (place /= pivoting%place(j)) moves = moves + 1
         pivoting%place(j) = place
      end do
   end subroutine move_items
end module pynag_kkt_pivoting
