!> The step solver for a dense subproblem with a well-conditioned H = L L'. It guesses the active set, solves for it
!> with level-3 BLAS, and then changes every wrong guess at once (Hintermueller, Ito and Kunisch, 2002).
!>
!> With the active normals as the columns of N, and W = L^-1 N, the multipliers solve W'W y = b + W' L^-1 cost, and
!> p = L^-T (W y - L^-1 cost). The method may cycle or meet dependent normals, so it either verifies an optimum or
!> leaves the step as it was, for the active-set solver.
module pynag_range_space
   use pynag_kinds, only: wp, unit_roundoff, is_bound
   use pynag_memory, only: reserve, grow
   use pynag_dense, only: dot, largest
   use pynag_lapack, only: dgemv, dsyrk, dpotrf, dtrsm
   use pynag_triangular, only: solve_lower, solve_upper, diagonal_range
   use pynag_qp_settings, only: qp_settings_t, at_lower, at_upper, superbasic, basic
   use pynag_subproblem, only: subproblem_t, step_t, qp_optimal
   use pynag_quadratic, only: quadratic_t, factored_quadratic_t, sparse_quadratic_t
   use pynag_qp_solver, only: qp_solver_t, declined, settled
   implicit none (type, external)
   private
   public :: range_space_t, suits_range_space

   integer, parameter :: least_order = 30  ! below it, single changes of the active set cost little
   real(wp), parameter :: least_density = 0.25_wp
   real(wp), parameter :: widest_diagonal = 1.0e5_wp  ! of L, as a ratio
   real(wp), parameter :: cancelled = 1.0e-10_wp  ! a squared pivot of W'W below this share of its diagonal entry
   integer, parameter :: most_passes = 40, most_idle_passes = 6
   integer, parameter :: free = 0, on_lower = -1, on_upper = 1

   type, extends(qp_solver_t) :: range_space_t
      private
      integer :: failures = 0, rest = 0  ! it sits out so many subproblems, and more after each failure
      integer :: count = 0  ! of active constraints
      integer, allocatable :: active(:), side(:)  ! their list, and the side of each variable and row
      real(wp), allocatable :: a(:, :), w(:, :), gram(:, :)
      real(wp), allocatable :: root(:)  ! L, if it is diagonal
      real(wp), allocatable :: length(:)  ! of each normal
      real(wp), allocatable :: shift(:)  ! L^-1 cost
      real(wp), allocatable :: p(:), y(:), u(:), residual(:), excess(:)
   contains
      procedure :: solve
   end type range_space_t
contains
   !> Each pass counts as a minor iteration. Running out of memory is only a failure of this solver.
   subroutine solve(solver, qp, h, settings, step, outcome)
      class(range_space_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(qp_settings_t), intent(in) :: settings
      type(step_t), intent(inout) :: step
      integer, intent(out) :: outcome
      logical :: failed
      integer :: passes, changes, fewest, idle
      outcome = declined
      if (.not. suits_range_space(qp, h, settings) .or. step%spent > step%iteration_limit - most_passes) return
      solver%rest = max(solver%rest - 1, -1)
      if (solver%rest >= 0) return
      failed = .false.
      call load(solver, qp, h, step%warm, step, failed)
      fewest = huge(1)
      idle = 0
      do passes = 1, most_passes
         if (.not. failed) call factorize(solver, h, failed)
         if (.not. failed) call solve_for_active_set(solver, qp, h, settings, failed)
         if (failed) exit
         call change_active_set(solver, qp, settings, changes)
         if (changes == 0) outcome = settled
         idle = merge(0, idle + 1, changes < fewest)
         fewest = min(fewest, changes)
         if (changes == 0 .or. idle > most_idle_passes) exit
      end do
      if (outcome == settled) then
         call unload(solver, qp, h, passes, step)
      else
         solver%rest = 2**min(solver%failures, 10) - 1
      end if
      solver%failures = merge(0, solver%failures + 1, outcome == settled)
   end subroutine solve

   !> It knows no single minor iterations, so it cannot stop after a few.
   pure logical function suits_range_space(qp, h, settings) result(suits)
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(qp_settings_t), intent(in) :: settings
      real(wp) :: least, most
      suits = .false.
      if (h%order < max(least_order, qp%matrix%columns) .or. qp%elastic) return
      if (qp%matrix%entries() < least_density*qp%matrix%rows*h%order) return
      if (settings%minor_iteration_limit < most_passes) return
      select type (h)
      type is (factored_quadratic_t)
         call diagonal_range(h%l, h%order, least, most)
         suits = most < widest_diagonal*least
      type is (sparse_quadratic_t)
         ! The way to the linear constraints. W'W has a row for each active bound, so the rows must be many.
         suits = h%rank == 0 .and. h%off_diagonal%columns == 0 .and. h%order <= 20*qp%matrix%rows
         if (suits) suits = maxval(h%diagonal) < widest_diagonal*minval(h%diagonal)
      end select
   end function suits_range_space

   subroutine load(r, qp, h, warm, step, failed)
      type(range_space_t), intent(inout) :: r
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      logical, intent(in) :: warm
      type(step_t), intent(in) :: step
      logical, intent(inout) :: failed
      integer :: j, k, n, m
      n = qp%matrix%columns
      m = qp%matrix%rows
      call reserve(r%a, m, n, failed)
      call reserve(r%side, n + m, failed)
      call reserve(r%length, n + m, failed)
      call reserve(r%p, n + m, failed)
      call reserve(r%excess, n + m, failed)
      call reserve(r%active, n, failed)
      call reserve(r%root, n, failed)
      call reserve(r%shift, n, failed)
      call reserve(r%y, n, failed)
      call reserve(r%u, n, failed)
      call reserve(r%residual, n, failed)
      if (failed) return
      do j = 1, n
         do k = qp%matrix%start(j), qp%matrix%start(j + 1) - 1
            r%a(qp%matrix%row(k), j) = qp%matrix%value(k)
         end do
         r%length(n + 1:) = r%length(n + 1:) + r%a(:, j)**2
      end do
      r%length(:n) = 1
      r%length = max(sqrt(r%length), 1.0e-100_wp)
      r%shift(:) = qp%cost
      select type (h)
      type is (factored_quadratic_t)
         call solve_lower(h%l, n, r%shift)
      type is (sparse_quadratic_t)
         r%root(:) = sqrt(h%diagonal(:n))
         r%shift(:) = r%shift/r%root
      end select
      if (warm) then
         where (step%state == at_lower .and. is_bound(qp%lower)) r%side = on_lower
         where (step%state == at_upper .and. is_bound(qp%upper)) r%side = on_upper
      end if
      where (qp%lower == qp%upper) r%side = on_lower
      r%count = 0
   end subroutine load

   !> Brings the list and W up to date with the sides, and puts the Cholesky factor of W'W in gram.
   subroutine factorize(r, h, failed)
      type(range_space_t), intent(inout) :: r
      class(quadratic_t), intent(in) :: h
      logical, intent(inout) :: failed
      integer :: j, k, n, kept, info
      n = h%order
      k = count(r%side /= free)
      failed = k > n
      if (.not. failed) call grow(r%w, n, max(k, 1), failed)
      if (.not. failed) call grow(r%gram, max(k, 1), max(k, 1), failed)
      if (failed) return
      r%excess = 0  ! marks those that have a column
      kept = 0
      do k = 1, r%count
         if (r%side(r%active(k)) == free) cycle
         kept = kept + 1
         r%active(kept) = r%active(k)
         r%excess(r%active(k)) = 1
         if (kept < k) r%w(:n, kept) = r%w(:n, k)
      end do
      r%count = kept
      do j = 1, size(r%side)
         if (r%side(j) == free .or. r%excess(j) /= 0) cycle
         r%count = r%count + 1
         r%active(r%count) = j
         if (j <= n) then
            r%w(:n, r%count) = 0
            r%w(j, r%count) = 1
         else
            r%w(:n, r%count) = r%a(j - n, :)/r%length(j)
         end if
      end do
      select type (h)
      type is (factored_quadratic_t)
         call dtrsm("L", "L", "N", "N", n, r%count - kept, 1.0_wp, h%l, size(h%l, 1), r%w(:, kept + 1:), size(r%w, 1))
      class default
         do k = kept + 1, r%count
            r%w(:n, k) = r%w(:n, k)/r%root
         end do
      end select
      call dsyrk("L", "T", r%count, n, 1.0_wp, r%w, size(r%w, 1), 0.0_wp, r%gram, size(r%gram, 1))
      do k = 1, r%count
         r%y(k) = r%gram(k, k)
      end do
      call dpotrf("L", r%count, r%gram, size(r%gram, 1), info)
      failed = info /= 0
      do k = 1, merge(0, r%count, failed)
         if (r%gram(k, k)**2 <= cancelled*r%y(k)) failed = .true.
      end do
   end subroutine factorize

   !> From the unconstrained minimiser, each round takes the least step that mends the active constraints.
   !> The first gives the solution, and the others refine it.
   subroutine solve_for_active_set(r, qp, h, settings, failed)
      type(range_space_t), intent(inout) :: r
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      type(qp_settings_t), intent(in) :: settings
      logical, intent(out) :: failed
      integer :: round, j, k, n, m
      n = h%order
      m = qp%matrix%rows
      r%y = 0
      r%p = 0
      r%u(:) = -r%shift
      do round = 0, 4
         select type (h)
         type is (factored_quadratic_t)
            call solve_upper(h%l, n, r%u)
         class default
            r%u(:) = r%u/r%root
         end select
         r%p(:n) = r%p(:n) + r%u
         if (m > 0) call dgemv("N", m, n, 1.0_wp, r%a, m, r%p(:n), 1, 0.0_wp, r%p(n + 1:), 1)
         failed = .false.
         do k = 1, r%count
            j = r%active(k)
            r%residual(k) = (merge(qp%lower(j), qp%upper(j), r%side(j) == on_lower) - r%p(j))/r%length(j)
            if (abs(r%residual(k)) > slack(r, settings, j)) failed = .true.
         end do
         if (r%count == 0 .or. (round >= 2 .and. .not. failed)) exit
         call solve_lower(r%gram, r%count, r%residual)
         call solve_upper(r%gram, r%count, r%residual)
         r%y(:r%count) = r%y(:r%count) + r%residual(:r%count)
         call dgemv("N", n, r%count, 1.0_wp, r%w, size(r%w, 1), r%residual, 1, 0.0_wp, r%u, 1)
      end do
   end subroutine solve_for_active_set

   !> How far p may be from constraint j.
   pure real(wp) function slack(r, settings, j)
      type(range_space_t), intent(in) :: r
      type(qp_settings_t), intent(in) :: settings
      integer, intent(in) :: j
      slack = 1.0e-3_wp*settings%minor_feasibility_tolerance/max(1.0_wp, r%length(j))
   end function slack

   !> Frees the constraints whose multipliers have the wrong sign, and holds those that are violated: the worst of
   !> them, if all would take more than half of the degrees of freedom that are left.
   pure subroutine change_active_set(r, qp, settings, changes)
      type(range_space_t), intent(inout) :: r
      type(subproblem_t), intent(in) :: qp
      type(qp_settings_t), intent(in) :: settings
      integer, intent(out) :: changes
      real(wp) :: tolerance
      integer :: j, k, room
      do j = 1, size(r%side)
         r%excess(j) = max(qp%lower(j) - r%p(j), r%p(j) - qp%upper(j), 0.0_wp)/r%length(j)
         if (r%side(j) /= free .or. r%excess(j) <= slack(r, settings, j)) r%excess(j) = 0
      end do
      tolerance = settings%minor_optimality_tolerance
      if (qp%optimality_tolerance > 0) tolerance = min(tolerance, qp%optimality_tolerance)
      tolerance = max(0.01_wp*tolerance, 10*unit_roundoff*largest(r%y(:r%count)))
      changes = 0
      do k = 1, r%count
         j = r%active(k)
         if (qp%lower(j) == qp%upper(j) .or. r%side(j)*r%y(k) <= tolerance) cycle
         r%side(j) = free
         changes = changes + 1
      end do
      room = (size(r%active) - r%count + changes + 1)/2
      changes = changes + count(r%excess > 0)
      do k = 1, min(count(r%excess > 0), max(room, 1))
         j = maxloc(r%excess, 1)
         r%excess(j) = 0
         r%side(j) = merge(on_lower, on_upper, r%p(j) < qp%lower(j))
      end do
   end subroutine change_active_set

   pure subroutine unload(r, qp, h, passes, step)
      type(range_space_t), intent(inout) :: r
      type(subproblem_t), intent(in) :: qp
      class(quadratic_t), intent(in) :: h
      integer, intent(in) :: passes
      type(step_t), intent(inout) :: step
      integer :: j, k, n
      n = h%order
      step%p(:) = r%p
      step%multipliers = 0
      step%state(:n) = superbasic
      step%state(n + 1:) = basic
      do k = 1, r%count
         j = r%active(k)
         step%p(j) = merge(qp%lower(j), qp%upper(j), r%side(j) == on_lower)
         step%multipliers(j) = r%y(k)/r%length(j)
         step%state(j) = merge(at_lower, at_upper, r%side(j) == on_lower)
      end do
      call h%multiply(step%p, r%u)
      step%curvature = dot(step%p(:n), r%u)
      step%status = qp_optimal
      step%iterations = passes
      step%spent = step%spent + passes
      step%superbasics = n - r%count
      step%weak = .false.
      step%factor_entries = 0
      step%swaps = 0
      step%condition = 0
   end subroutine unload
end module pynag_range_space
