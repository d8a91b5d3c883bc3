!> Sparse LDL' factorisation of a symmetric indefinite matrix, by the multifrontal method.
!> A pivot that is unstable in its planned front is delayed to the parent, so D gives the inertia.
!> Fronts are built from the entries that are nonzero now: removing variables makes a factorisation cheaper.
module pynag_ldl
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, grow
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_ldl_plan, only: ldl_plan_t, make_plan, front_work
   use pynag_ldl_front, only: ldl_factors_t, eliminate_front, panel_width
   implicit none (type, external)
   private
   public :: ldl_t, analyse, begin_factors, continue_factors, is_factorised
   public :: forward_sweep, forward_sweeps, backward_sweep

   real(wp), parameter :: largest_array = 0.6_wp*huge(1)

   !> The Schur complements that await their parents: packed lower triangles, with the positions of their rows.
   type :: stack_t
      integer :: blocks = 0
      integer, allocatable :: first_value(:), first_position(:)  !< blocks + 1
      integer, allocatable :: delayed(:)  !< so many leading rows of each block are pivots that were refused
      integer, allocatable :: position(:)
      real(wp), allocatable :: value(:)
   end type stack_t

   type :: ldl_t
      type(ldl_plan_t) :: plan
      type(ldl_factors_t) :: factors  !< of S K S
      real(wp), allocatable :: scale(:)  !< S, by position
      real(wp) :: work = 0  !< of the latest factorisation so far, in units of about a nanosecond
      real(wp), private :: threshold = 0
      integer, private :: next_front = 1
      type(stack_t), private :: stack
      real(wp), allocatable, private :: diagonal(:), value(:), front(:), panel(:)
      integer, allocatable, private :: members(:), local(:), targets(:)
   end type ldl_t
contains
   !> The pattern holds each off-diagonal pair once, in either triangle.
   subroutine analyse(ldl, pattern, failed)
      type(ldl_t), intent(out) :: ldl
      type(sparse_matrix_t), intent(in) :: pattern
      logical, intent(inout) :: failed
      integer :: n
      n = pattern%columns
      call make_plan(pattern, ldl%plan, failed)
      call grow(ldl%factors%pivot, n, failed)
      call grow(ldl%factors%mate, n, failed)
      call reserve(ldl%factors%start, n + 1, failed)
      call grow(ldl%factors%inverse, n, failed)
      call grow(ldl%factors%coupling, n, failed)
      call grow(ldl%factors%row, 2*pattern%entries(), failed)
      call grow(ldl%factors%value, 2*pattern%entries(), failed)
      call grow(ldl%stack%first_value, ldl%plan%fronts + 1, failed)
      call grow(ldl%stack%first_position, ldl%plan%fronts + 1, failed)
      call grow(ldl%stack%delayed, ldl%plan%fronts, failed)
      call grow(ldl%stack%position, 0, failed)
      call grow(ldl%stack%value, 0, failed)
      call grow(ldl%scale, n, failed)
      call grow(ldl%diagonal, n, failed)
      call grow(ldl%value, pattern%entries(), failed)
      call grow(ldl%front, 0, failed)
      call grow(ldl%panel, 0, failed)
      call grow(ldl%members, n, failed)
      call reserve(ldl%local, n, failed)
      call grow(ldl%targets, n, failed)
   end subroutine analyse

   !> Takes K, as its diagonal and the values of the analysed pattern. Pivots are judged in S K S, S = diag(scale),
   !> and keep |L| <= 1/threshold, threshold <= 1/2. A zero scale removes that row and column, and zeroes its unknown.
   pure subroutine begin_factors(ldl, diagonal, values, scale, threshold)
      type(ldl_t), intent(inout) :: ldl
      real(wp), contiguous, intent(in) :: diagonal(:), values(:), scale(:)
      real(wp), intent(in) :: threshold
      integer :: j, k
      associate (plan => ldl%plan)
         do j = plan%order, 1, -1
            ldl%scale(j) = scale(plan%variable(j))
            ldl%diagonal(j) = diagonal(plan%variable(j))*ldl%scale(j)**2
            do k = plan%start(j), plan%start(j + 1) - 1
               ldl%value(k) = values(plan%origin(k))*ldl%scale(j)*ldl%scale(plan%row(k))
            end do
         end do
      end associate
      ldl%threshold = threshold
      ldl%next_front = 1
      ldl%work = 0
      ldl%factors%steps = 0
      ldl%factors%negative = 0
      ldl%factors%zero = 0
      ldl%factors%start(1) = 1
      ldl%stack%blocks = 0
      ldl%stack%first_value(1) = 1
      ldl%stack%first_position(1) = 1
   end subroutine begin_factors

   pure logical function is_factorised(ldl)
      type(ldl_t), intent(in) :: ldl
      is_factorised = ldl%next_front > ldl%plan%fronts
   end function is_factorised

   !> Goes on until the factors are complete or ldl%work has grown by the allowance. Delayed pivots can fill the
   !> factors far beyond the plan: it stops short of a front that would take ldl%work past the budget.
   subroutine continue_factors(ldl, allowance, budget, over_budget, failed)
      type(ldl_t), intent(inout) :: ldl
      real(wp), intent(in) :: allowance, budget
      logical, intent(out) :: over_budget
      logical, intent(inout) :: failed
      integer :: front, order, candidates, done, k
      real(wp) :: limit
      limit = ldl%work + allowance
      over_budget = .false.
      do while (.not. is_factorised(ldl) .and. ldl%work <= limit)
         front = ldl%next_front
         call list_members(ldl, front, order, candidates)
         over_budget = ldl%work + front_work(order, candidates) > budget
         if (.not. over_budget) call make_room(ldl, order, candidates, failed)
         if (.not. (failed .or. over_budget)) call assemble(ldl, front, order)
         do k = 1, order
            ldl%local(ldl%members(k)) = 0
         end do
         if (failed .or. over_budget) return
         call eliminate_front(order, candidates, ldl%front, ldl%members, ldl%panel, ldl%threshold, ldl%factors, done)
         if (.not. ldl%plan%is_root(front)) then
            call push(ldl%stack, order, done, candidates, ldl%front, ldl%members)
         else
            ldl%factors%zero = ldl%factors%zero + order - done
         end if
         ldl%work = ldl%work + front_work(order, done)
         ldl%next_front = front + 1
      end do
   end subroutine continue_factors

   !> The rows of a front: the children's refused pivots, its own pivots, and then the border in rising order,
   !> so that the lower triangle of each child falls in the lower triangle. local(position) is the row.
   pure subroutine list_members(ldl, front, order, candidates)
      type(ldl_t), intent(inout) :: ldl
      integer, intent(in) :: front
      integer, intent(out) :: order, candidates
      integer :: child, i, k, member
      associate (plan => ldl%plan, stack => ldl%stack, members => ldl%members, local => ldl%local)
         order = 0
         do child = stack%blocks - plan%children(front) + 1, stack%blocks
            do k = stack%first_position(child), stack%first_position(child) + stack%delayed(child) - 1
               order = order + 1
               members(order) = stack%position(k)
               local(members(order)) = order
            end do
         end do
         do member = plan%first_position(front), plan%first_position(front + 1) - 1
            if (ldl%scale(member) == 0) cycle
            order = order + 1
            members(order) = member
            local(member) = order
         end do
         candidates = order
         child = stack%blocks - plan%children(front) + 1
         do k = stack%first_position(child), stack%first_position(stack%blocks + 1) - 1
            if (local(stack%position(k)) /= 0) cycle
            order = order + 1
            members(order) = stack%position(k)
            local(members(order)) = order
         end do
         do k = plan%start(plan%first_position(front)), plan%start(plan%first_position(front + 1)) - 1
            if (local(plan%row(k)) /= 0 .or. ldl%value(k) == 0) cycle
            order = order + 1
            members(order) = plan%row(k)
            local(members(order)) = order
         end do
         do k = candidates + 2, order
            member = members(k)
            do i = k, candidates + 2, -1
               if (members(i - 1) < member) exit
               members(i) = members(i - 1)
            end do
            members(i) = member
         end do
         do k = candidates + 1, order
            local(members(k)) = k
         end do
      end associate
   end subroutine list_members

   pure subroutine make_room(ldl, order, candidates, failed)
      type(ldl_t), intent(inout) :: ldl
      integer, intent(in) :: order, candidates
      logical, intent(inout) :: failed
      integer :: entries, stacked, listed
      entries = ldl%factors%start(ldl%factors%steps + 1)
      stacked = ldl%stack%first_value(ldl%stack%blocks + 1)
      listed = ldl%stack%first_position(ldl%stack%blocks + 1) + order
      if (real(order, wp)**2 + max(entries, stacked) > largest_array) failed = .true.
      if (failed) return
      entries = entries + candidates*order - candidates*(candidates + 1)/2
      stacked = stacked + order*(order + 1)/2
      if (size(ldl%panel) < order*(panel_width + 1)) call grow(ldl%panel, order*(panel_width + 1), failed)
      if (size(ldl%front) < order**2) call grow(ldl%front, order**2, failed)
      if (size(ldl%factors%row) < entries) call grow(ldl%factors%row, entries, failed)
      if (size(ldl%factors%value) < entries) call grow(ldl%factors%value, entries, failed)
      if (size(ldl%stack%value) < stacked) call grow(ldl%stack%value, stacked, failed)
      if (size(ldl%stack%position) < listed) call grow(ldl%stack%position, listed, failed)
   end subroutine make_room

   !> Sums the front's own columns of the matrix and the blocks of its children, which leave the stack.
   pure subroutine assemble(ldl, front, order)
      type(ldl_t), intent(inout) :: ldl
      integer, intent(in) :: front, order
      integer :: child, member, rows, i, j, k, column
      associate (plan => ldl%plan, stack => ldl%stack, local => ldl%local, targets => ldl%targets, a => ldl%front)
         a(:order**2) = 0
         do member = plan%first_position(front), plan%first_position(front + 1) - 1
            j = local(member)
            if (j == 0) cycle
            column = (j - 1)*order
            a(column + j) = ldl%diagonal(member)
            do k = plan%start(member), plan%start(member + 1) - 1
               if (ldl%value(k) /= 0) a(column + local(plan%row(k))) = ldl%value(k)
            end do
         end do
         do child = stack%blocks - plan%children(front) + 1, stack%blocks
            rows = stack%first_position(child + 1) - stack%first_position(child)
            do i = 1, rows
               targets(i) = local(stack%position(stack%first_position(child) + i - 1))
            end do
            k = stack%first_value(child) - 1
            do j = 1, rows
               column = (targets(j) - 1)*order
               !GCC$ novector
               do i = j, rows
                  a(column + targets(i)) = a(column + targets(i)) + stack%value(k + i)
               end do
               k = k + rows - j
            end do
         end do
         stack%blocks = stack%blocks - plan%children(front)
      end associate
   end subroutine assemble

   pure subroutine push(stack, order, done, candidates, a, members)
      type(stack_t), intent(inout) :: stack
      integer, intent(in) :: order, done, candidates, members(order)
      real(wp), intent(in) :: a(order, order)
      integer :: j, next, listed
      stack%blocks = stack%blocks + 1
      stack%delayed(stack%blocks) = candidates - done
      next = stack%first_value(stack%blocks)
      listed = stack%first_position(stack%blocks)
      do j = done + 1, order
         stack%position(listed) = members(j)
         listed = listed + 1
         stack%value(next:next + order - j) = a(j:, j)
         next = next + order - j + 1
      end do
      stack%first_value(stack%blocks + 1) = next
      stack%first_position(stack%blocks + 1) = listed
   end subroutine push

   !> w = inverse(L) S b, by position.
   pure subroutine forward_sweep(ldl, b, w)
      type(ldl_t), intent(in) :: ldl
      real(wp), contiguous, intent(in) :: b(:)
      real(wp), contiguous, intent(inout) :: w(:)
      real(wp) :: weight
      integer :: step, k
      do k = 1, ldl%plan%order
         w(k) = ldl%scale(k)*b(ldl%plan%variable(k))
      end do
      associate (f => ldl%factors)
         do step = 1, f%steps
            weight = w(f%pivot(step))
            if (abs(weight) < 1.0e-100_wp) cycle
            !GCC$ novector
            do k = f%start(step), f%start(step + 1) - 1
               w(f%row(k)) = w(f%row(k)) - weight*f%value(k)
            end do
         end do
      end associate
   end subroutine forward_sweep

   !> Each row of w, which is by position and already scaled, is multiplied by inverse(L).
   pure subroutine forward_sweeps(ldl, count, w)
      type(ldl_t), intent(in) :: ldl
      integer, intent(in) :: count
      real(wp), intent(inout) :: w(count, ldl%plan%order)
      integer :: step, i, k
      associate (f => ldl%factors)
         do step = 1, f%steps
            where (abs(w(:, f%pivot(step))) < 1.0e-100_wp) w(:, f%pivot(step)) = 0
            do k = f%start(step), f%start(step + 1) - 1
               !GCC$ ivdep
               do i = 1, count
                  w(i, f%row(k)) = w(i, f%row(k)) - f%value(k)*w(i, f%pivot(step))
               end do
            end do
         end do
      end associate
   end subroutine forward_sweeps

   !> x = S inverse(D L') w. The scratch vector is zero before and after.
   pure subroutine backward_sweep(ldl, w, scratch, x)
      type(ldl_t), intent(in) :: ldl
      real(wp), contiguous, intent(in) :: w(:)
      real(wp), contiguous, intent(inout) :: scratch(:), x(:)
      real(wp) :: total
      integer :: step, k
      associate (f => ldl%factors)
         do step = f%steps, 1, -1
            total = f%inverse(step)*w(f%pivot(step)) + f%coupling(step)*w(f%mate(step))
            !GCC$ novector
            do k = f%start(step + 1) - 1, f%start(step), -1
               total = total - f%value(k)*scratch(f%row(k))
            end do
            scratch(f%pivot(step)) = merge(0.0_wp, total, abs(total) < 1.0e-100_wp)
         end do
      end associate
      do k = 1, ldl%plan%order
         x(ldl%plan%variable(k)) = ldl%scale(k)*scratch(k)
         scratch(k) = 0
      end do
   end subroutine backward_sweep
end module pynag_ldl
