!> Sparse LDL' factorisation of a symmetric indefinite matrix, by the multifrontal method.
!> A pivot that is unstable in its planned front is delayed to the parent, so D gives the inertia.
!> Fronts are built from the entries that are nonzero now: removing variables makes a factorisation cheaper.
module pynag_ldl
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, grow
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_ldl_plan, only: ldl_plan_t, planner_t, continue_plan, is_planned, front_work
   use pynag_ldl_packed_plan, only: unpack_plan
   use pynag_ldl_factors, only: ldl_factors_t, clear_factors
   use pynag_ldl_front, only: front_t, is_finished, eliminate_small_front, eliminate_panel, panel_width, large_front, &
                              strip_width
   implicit none (type, external)
   private
   public :: ldl_t, forget_pattern, continue_analysis, is_analysed, begin_factors, continue_factors, is_factorised
   public :: offer_plan, not_halted, over_budget, too_negative

   !> Why a factorisation was given up.
   integer, parameter :: not_halted = 0, over_budget = 1, too_negative = 2

   !> The Schur complements that await their parents: packed lower triangles, with the positions of their rows.
   type :: stack_t
      integer :: blocks = 0
      integer(int64), allocatable :: first_value(:)  !< blocks + 1
      integer, allocatable :: first_position(:)  !< likewise
      integer, allocatable :: delayed(:)  !< so many leading rows of each block are pivots that were refused
      integer, allocatable :: position(:)
      real(wp), allocatable :: value(:)
   end type stack_t

   type :: ldl_t
      type(ldl_plan_t) :: plan
      type(ldl_factors_t) :: factors  !< of S K S
      real(wp), allocatable :: scale(:)  !< S, by position
      real(wp) :: work = 0  !< of the latest factorisation so far, in units of about a nanosecond
      type(planner_t), private :: planner
      logical, private :: analysed = .false.
      real(wp), private :: threshold = 0
      integer, private :: next_front = 1
      integer, private :: first_row = 0, rows = 0  ! of a KKT matrix that is watched; those in the fronts so far
      type(front_t), private :: front  ! unfinished only while a large one is paused
      type(stack_t), private :: stack
      real(wp), allocatable, private :: value(:)  ! the scaled entries of one front's own columns
      real(wp), allocatable, private :: dense(:), l(:), ld(:)
      integer, allocatable, private :: members(:), local(:), targets(:)
   end type ldl_t
contains
   pure subroutine forget_pattern(ldl)
      type(ldl_t), intent(out) :: ldl
      ldl%work = 0
   end subroutine forget_pattern

   pure logical function is_analysed(ldl)
      type(ldl_t), intent(in) :: ldl
      is_analysed = ldl%analysed
   end function is_analysed

   !> Goes on until it is analysed or work has grown by the allowance. The pattern holds each off-diagonal pair once.
   !> Its items from first_row on, if there are any, are the rows of a KKT matrix.
   subroutine continue_analysis(ldl, pattern, first_row, work, allowance, failed)
      type(ldl_t), intent(inout) :: ldl
      type(sparse_matrix_t), intent(in) :: pattern
      integer, intent(in) :: first_row
      real(wp), intent(inout) :: work
      real(wp), intent(in) :: allowance
      logical, intent(inout) :: failed
      call continue_plan(ldl%planner, pattern, first_row, ldl%plan, work, work + allowance, failed)
      if (is_planned(ldl%planner) .and. .not. failed) call finish_analysis(ldl, pattern, failed)
   end subroutine continue_analysis

   !> Before the analysis, which it replaces if the packed plan fits the pattern.
   subroutine offer_plan(ldl, pattern, packed, failed)
      type(ldl_t), intent(inout) :: ldl
      type(sparse_matrix_t), intent(in) :: pattern
      integer, intent(in) :: packed(:)
      logical, intent(inout) :: failed
      logical :: fits
      call unpack_plan(packed, pattern, ldl%plan, fits, failed)
      if (fits) call finish_analysis(ldl, pattern, failed)
   end subroutine offer_plan

   pure subroutine finish_analysis(ldl, pattern, failed)
      type(ldl_t), intent(inout) :: ldl
      type(sparse_matrix_t), intent(in) :: pattern
      logical, intent(inout) :: failed
      integer :: n, depth
      n = pattern%columns
      ldl%analysed = .true.
      depth = stack_depth(ldl%plan)
      call grow(ldl%factors%pivot, n, failed)
      call grow(ldl%factors%mate, n, failed)
      call reserve(ldl%factors%start, n + 1, failed)
      call grow(ldl%factors%inverse, n, failed)
      call grow(ldl%factors%coupling, n, failed)
      call grow(ldl%factors%row, int(min(3.0_wp*pattern%entries(), 0.5_wp*huge(1))), failed)
      call grow(ldl%factors%value, int(min(3.0_wp*pattern%entries(), 0.5_wp*huge(1))), failed)
      call reserve(ldl%stack%first_value, depth + 1, failed)
      call grow(ldl%stack%first_position, depth + 1, failed)
      call grow(ldl%stack%delayed, depth, failed)
      call grow(ldl%stack%position, 0, failed)
      call grow(ldl%stack%value, 0, failed)
      call grow(ldl%scale, n, failed)
      call grow(ldl%value, most_own_entries(ldl%plan), failed)
      call grow(ldl%dense, min(n, large_front)**2, failed)
      call grow(ldl%members, n, failed)
      call reserve(ldl%local, n, failed)
      call grow(ldl%targets, n, failed)
   end subroutine finish_analysis

   pure integer function stack_depth(plan) result(depth)
      type(ldl_plan_t), intent(in) :: plan
      integer :: front, blocks
      depth = 0
      blocks = 0
      do front = 1, plan%fronts
         blocks = blocks - plan%children(front) + merge(0, 1, plan%is_root(front))
         depth = max(depth, blocks)
      end do
   end function stack_depth

   pure integer function most_own_entries(plan) result(most)
      type(ldl_plan_t), intent(in) :: plan
      integer :: front
      most = 0
      do front = 1, plan%fronts
         most = max(most, plan%start(plan%first_position(front + 1)) - plan%start(plan%first_position(front)))
      end do
   end function most_own_entries

   !> Pivots are judged in S K S, S = diag(scale), and keep |L| <= 1/threshold, threshold <= 1/2. A zero scale removes
   !> that row and column, and zeroes its unknown. A first_row above 0 says that K = [H A'; A -D], with D > 0 diagonal
   !> from there on, and that its factors are of no use if it has more negative eigenvalues than A has rows.
   pure subroutine begin_factors(ldl, scale, threshold, first_row)
      type(ldl_t), intent(inout) :: ldl
      real(wp), contiguous, intent(in) :: scale(:)
      real(wp), intent(in) :: threshold
      integer, intent(in) :: first_row
      integer :: j
      do j = 1, ldl%plan%order
         ldl%scale(j) = scale(ldl%plan%variable(j))
      end do
      ldl%first_row = first_row
      ldl%rows = 0
      ldl%threshold = threshold
      ldl%next_front = 1
      ldl%work = 0
      ldl%front = front_t()
      call clear_factors(ldl%factors)
      ldl%stack%blocks = 0
      ldl%stack%first_value(1) = 1
      ldl%stack%first_position(1) = 1
   end subroutine begin_factors

   pure logical function is_factorised(ldl)
      type(ldl_t), intent(in) :: ldl
      is_factorised = ldl%next_front > ldl%plan%fronts
   end function is_factorised

   !> A row that is neither in a finished front nor on the stack touches nothing that has been eliminated, and so adds
   !> a negative eigenvalue to those of the pivots. By interlacing, K has at least as many.
   pure logical function is_too_negative(ldl)
      type(ldl_t), intent(in) :: ldl
      is_too_negative = ldl%first_row > 0 .and. &
                        ldl%factors%negative - ldl%rows >= ldl%stack%first_position(ldl%stack%blocks + 1)
   end function is_too_negative

   !> K is its diagonal and the values of the analysed pattern, the same in each call.
   !> Goes on until the factors are complete or ldl%work has grown by the allowance. Delayed pivots can fill the
   !> factors far beyond the plan: it halts short of a front that would take ldl%work past the budget.
   subroutine continue_factors(ldl, diagonal, values, allowance, budget, halt, failed)
      type(ldl_t), intent(inout) :: ldl
      real(wp), contiguous, intent(in) :: diagonal(:), values(:)
      real(wp), intent(in) :: allowance, budget
      integer, intent(out) :: halt
      logical, intent(inout) :: failed
      real(wp) :: limit
      integer :: done
      limit = ldl%work + allowance
      halt = not_halted
      associate (front => ldl%front)
         do while (.not. is_factorised(ldl) .and. ldl%work <= limit)
            if (is_finished(front)) then
               if (is_too_negative(ldl)) halt = too_negative
               if (halt == not_halted) call open_front(ldl, diagonal, values, budget, halt, failed)
               if (failed .or. halt /= not_halted) return
            end if
            done = front%done
            if (front%order < large_front) then
               call eliminate_small_front(front, ldl%dense, ldl%members, ldl%threshold, ldl%factors)
            else
               call eliminate_panel(front, ldl%dense, ldl%members, ldl%l, ldl%ld, ldl%threshold, ldl%factors, failed)
               if (failed) return
            end if
            ldl%work = ldl%work + front_work(front%order, front%done)
            if (done > 0) ldl%work = ldl%work - front_work(front%order, done)
            if (.not. is_finished(front)) cycle
            if (ldl%plan%is_root(ldl%next_front)) then
               ldl%factors%zero = ldl%factors%zero + front%order - front%done
            else
               call push(ldl%stack, front%order, front%done, front%candidates, ldl%dense, ldl%members)
            end if
            ldl%next_front = ldl%next_front + 1
         end do
      end associate
   end subroutine continue_factors

   pure subroutine open_front(ldl, diagonal, values, budget, halt, failed)
      type(ldl_t), intent(inout) :: ldl
      real(wp), contiguous, intent(in) :: diagonal(:), values(:)
      real(wp), intent(in) :: budget
      integer, intent(inout) :: halt
      logical, intent(inout) :: failed
      integer :: order, candidates, k
      call scale_entries(ldl%plan, ldl%next_front, values, ldl%scale, ldl%value)
      call list_members(ldl, ldl%next_front, order, candidates)
      if (order >= large_front .or. ldl%work > budget) then
         if (ldl%work + front_work(order, candidates) > budget) halt = over_budget
      end if
      if (halt == not_halted) call make_room(ldl, order, candidates, failed)
      if (halt == not_halted .and. .not. failed) then
         call assemble(ldl, ldl%next_front, order, diagonal)
         ldl%front = front_t(order, candidates)
      end if
      !GCC$ novector
      do k = 1, order
         ldl%local(ldl%members(k)) = 0
      end do
   end subroutine open_front

   pure subroutine scale_entries(plan, front, values, scale, scaled)
      type(ldl_plan_t), intent(in) :: plan
      integer, intent(in) :: front
      real(wp), contiguous, intent(in) :: values(:), scale(:)
      real(wp), contiguous, intent(inout) :: scaled(:)
      integer :: before, j, k
      before = plan%start(plan%first_position(front)) - 1
      do j = plan%first_position(front), plan%first_position(front + 1) - 1
         !GCC$ novector
         do k = plan%start(j), plan%start(j + 1) - 1
            scaled(k - before) = values(plan%origin(k))*scale(j)*scale(plan%row(k))
         end do
      end do
   end subroutine scale_entries

   !> The rows of a front: the children's refused pivots, its own pivots, and then the border in rising order,
   !> so that the lower triangle of each child falls in the lower triangle. local(position) is the row.
   pure subroutine list_members(ldl, front, order, candidates)
      type(ldl_t), intent(inout) :: ldl
      integer, intent(in) :: front
      integer, intent(out) :: order, candidates
      integer :: child, i, k, member, fresh, before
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
            if (plan%variable(member) >= ldl%first_row) ldl%rows = ldl%rows + 1
         end do
         candidates = order
         do child = stack%blocks - plan%children(front) + 1, stack%blocks  ! its border is in order: merge it in
            fresh = 0
            do k = stack%first_position(child), stack%first_position(child + 1) - 1
               if (local(stack%position(k)) /= 0) cycle
               fresh = fresh + 1
               ldl%targets(fresh) = stack%position(k)
               local(stack%position(k)) = 1
            end do
            i = order
            order = order + fresh
            do while (fresh > 0)
               if (i > candidates) then
                  if (members(i) > ldl%targets(fresh)) then
                     members(i + fresh) = members(i)
                     i = i - 1
                     cycle
                  end if
               end if
               members(i + fresh) = ldl%targets(fresh)
               fresh = fresh - 1
            end do
         end do
         before = plan%start(plan%first_position(front)) - 1
         do k = before + 1, plan%start(plan%first_position(front + 1)) - 1
            member = plan%row(k)
            if (local(member) /= 0 .or. ldl%value(k - before) == 0) cycle
            local(member) = 1
            order = order + 1
            do i = order, candidates + 2, -1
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
      integer(int64) :: stacked
      integer :: entries, listed
      stacked = ldl%stack%first_value(ldl%stack%blocks + 1) + order*(order + 1_int64)/2
      listed = ldl%stack%first_position(ldl%stack%blocks + 1) + order
      if (size(ldl%stack%value, kind=int64) < stacked) call grow(ldl%stack%value, stacked, failed)
      if (size(ldl%stack%position) < listed) call grow(ldl%stack%position, listed, failed)
      if (order < large_front) then
         entries = ldl%factors%start(ldl%factors%steps + 1)
         if (entries > huge(1) - large_front**2) failed = .true.
         if (failed) return
         entries = entries + candidates*order
         if (size(ldl%factors%row) < entries) call grow(ldl%factors%row, entries, failed)
         if (size(ldl%factors%value) < entries) call grow(ldl%factors%value, entries, failed)
      else
         if (size(ldl%dense, kind=int64) < int(order, int64)**2) deallocate (ldl%dense)
         call grow(ldl%dense, int(order, int64)**2, failed)
         call grow(ldl%l, order*(panel_width(order) + 1), failed)
         call grow(ldl%ld, order*(panel_width(order) + 1), failed)
      end if
   end subroutine make_room

   !> Sums the front's own columns of the matrix and the blocks of its children, which leave the stack.
   pure subroutine assemble(ldl, front, order, diagonal)
      type(ldl_t), intent(inout) :: ldl
      integer, intent(in) :: front, order
      real(wp), contiguous, intent(in) :: diagonal(:)
      integer(int64) :: column, next
      integer :: child, member, rows, before, i, j, k
      associate (plan => ldl%plan, stack => ldl%stack, local => ldl%local, targets => ldl%targets, a => ldl%dense)
         if (order <= 2*strip_width(order)) then
            a(:order**2) = 0
         else
            do j = 1, order
               column = (j - 1_int64)*order
               a(column + max(1, j - strip_width(order)):column + order) = 0
            end do
         end if
         before = plan%start(plan%first_position(front)) - 1
         do member = plan%first_position(front), plan%first_position(front + 1) - 1
            j = local(member)
            if (j == 0) cycle
            column = (j - 1_int64)*order
            a(column + j) = diagonal(plan%variable(member))*ldl%scale(member)**2
            do k = plan%start(member), plan%start(member + 1) - 1
               if (ldl%value(k - before) /= 0) a(column + local(plan%row(k))) = ldl%value(k - before)
            end do
         end do
         do child = stack%blocks - plan%children(front) + 1, stack%blocks
            rows = stack%first_position(child + 1) - stack%first_position(child)
            do i = 1, rows
               targets(i) = local(stack%position(stack%first_position(child) + i - 1))
            end do
            next = stack%first_value(child) - 1
            do j = 1, rows
               column = (targets(j) - 1_int64)*order
               !GCC$ novector
               do i = j, rows
                  a(column + targets(i)) = a(column + targets(i)) + stack%value(next + i)
               end do
               next = next + rows - j
            end do
         end do
         stack%blocks = stack%blocks - plan%children(front)
      end associate
   end subroutine assemble

   pure subroutine push(stack, order, done, candidates, a, members)
      type(stack_t), intent(inout) :: stack
      integer, intent(in) :: order, done, candidates, members(order)
      real(wp), intent(in) :: a(order, order)
      integer(int64) :: next
      integer :: i, j, listed
      stack%blocks = stack%blocks + 1
      stack%delayed(stack%blocks) = candidates - done
      next = stack%first_value(stack%blocks)
      listed = stack%first_position(stack%blocks)
      do j = done + 1, order
         stack%position(listed) = members(j)
         listed = listed + 1
         if (order < large_front) then
            !GCC$ novector
            do i = j, order
               stack%value(next + i - j) = a(i, j) + 0  ! a plain copy would become a call, which costs more
            end do
         else
            stack%value(next:next + order - j) = a(j:, j)
         end if
         next = next + order - j + 1
      end do
      stack%first_value(stack%blocks + 1) = next
      stack%first_position(stack%blocks + 1) = listed
   end subroutine push
end module pynag_ldl
