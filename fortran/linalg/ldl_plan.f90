!> The analysis of a symmetric pattern for the multifrontal method: which variables each front eliminates, in which
!> order the fronts come, and which entries each assembles. It is made once and serves any values.
module pynag_ldl_plan
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_minimum_degree, only: elimination_tree_t, graph_t, begin_ordering, continue_ordering, is_ordered
   use pynag_dissection, only: dissection_t, can_dissect, dissection_work, begin_dissection, continue_dissection, &
                               finish_dissection
   implicit none (type, external)
   private
   public :: ldl_plan_t, planner_t, continue_plan, is_planned, front_work, permute_entries

   integer, parameter :: small_front = 8  !< up to this order, a front costs less than the work of setting it up
   real(wp), parameter :: tolerated_zeros = 0.15_wp  !< share of a merged front's columns of L
   !> Dissection may halve the work on large fronts, and is tried if that repays it within so many factorisations.
   real(wp), parameter :: expected_factorisations = 8
   integer, parameter :: stage_new = 0, stage_degree = 1, stage_dissect = 2, stage_follow = 3, stage_planned = 4

   !> A position is a variable's place in the planned order. Fronts are in postorder.
   type :: ldl_plan_t
      integer :: order = 0, fronts = 0
      integer, allocatable :: variable(:)  !< at each position
      integer, allocatable :: first_position(:)  !< fronts + 1
      integer, allocatable :: children(:)  !< how many each front has
      logical, allocatable :: is_root(:)
      !> The lower triangle by positions. Entry k here is entry origin(k) of the pattern.
      integer, allocatable :: start(:), row(:), origin(:)
      real(wp) :: work = 0  !< of a factorisation that delays no pivot
      logical :: dissected = .false.  !< the order is by nested dissection, and not by minimum degree
   end type ldl_plan_t

   !> A plan in the making.
   type :: planner_t
      private
      integer :: stage = stage_new
      type(graph_t) :: graph
      type(elimination_tree_t) :: tree
      type(dissection_t) :: dissection
   end type planner_t
contains
   !> The time that a front takes, in units of about a nanosecond.
   pure real(wp) function front_work(order, pivots)
      integer, intent(in) :: order, pivots
      associate (n => real(order, wp), k => real(pivots, wp))
         front_work = 50 + n*(n + 4*k) + 0.01_wp*k*(3*n*(n - k) + k**2)
      end associate
   end function front_work

   pure logical function is_planned(planner)
      type(planner_t), intent(in) :: planner
      is_planned = planner%stage == stage_planned
   end function is_planned

   !> Goes on until the plan is made or work has reached the limit. The pattern holds each off-diagonal pair once.
   !> For first_row, see begin_dissection.
   subroutine continue_plan(planner, pattern, first_row, plan, work, limit, failed)
      type(planner_t), intent(inout) :: planner
      type(sparse_matrix_t), intent(in) :: pattern
      integer, intent(in) :: first_row
      type(ldl_plan_t), intent(inout) :: plan
      real(wp), intent(inout) :: work
      real(wp), intent(in) :: limit
      logical, intent(inout) :: failed
      real(wp) :: on_large_fronts
      associate (graph => planner%graph, tree => planner%tree, dissection => planner%dissection)
         do while (planner%stage /= stage_planned .and. work <= limit .and. .not. failed)
            if (planner%stage == stage_dissect .and. dissection%parts > 0) then
               call continue_dissection(dissection, work, failed)
            else if (is_ordered(graph) .and. any(planner%stage == [stage_new, stage_dissect])) then
               if (planner%stage == stage_dissect) call finish_dissection(dissection)
               call begin_ordering(graph, pattern, tree, failed)
               work = work + 20.0_wp*(pattern%columns + pattern%entries())
               planner%stage = planner%stage + 1
            else if (.not. is_ordered(graph)) then
               call continue_ordering(graph, pattern, tree, work, limit, failed, dissection%sequence)
            else
               call adopt_tree(tree, pattern, planner%stage == stage_follow, plan, failed)
               work = work + 20.0_wp*(pattern%columns + pattern%entries())
               on_large_fronts = plan%work - 200.0_wp*plan%order
               planner%stage = merge(stage_dissect, stage_planned, planner%stage == stage_degree .and. &
                                     expected_factorisations*on_large_fronts/2 > &
                                     dissection_work(plan%order, pattern%entries()))
               if (.not. can_dissect(pattern)) planner%stage = stage_planned
               if (planner%stage == stage_dissect) call begin_dissection(dissection, pattern, first_row, failed)
            end if
         end do
      end associate
      if (planner%stage == stage_planned) planner = planner_t(stage_planned)
   end subroutine continue_plan

   !> A dissection replaces the first plan only if it is less work.
   subroutine adopt_tree(tree, pattern, dissected, plan, failed)
      type(elimination_tree_t), intent(in) :: tree
      type(sparse_matrix_t), intent(in) :: pattern
      logical, intent(in) :: dissected
      type(ldl_plan_t), intent(inout) :: plan
      logical, intent(inout) :: failed
      type(ldl_plan_t) :: rival
      integer, allocatable :: host(:), position(:)
      call reserve(host, tree%nodes, failed)
      call reserve(position, pattern%columns, failed)
      if (failed) return
      if (dissected) then
         call amalgamate(tree, host, rival, failed)
         if (rival%work >= plan%work) return
      end if
      plan = ldl_plan_t(order=pattern%columns, dissected=dissected)
      call amalgamate(tree, host, plan, failed)
      call place_variables(tree, host, plan, position, failed)
      call permute_entries(pattern, position, plan, failed)
   end subroutine adopt_tree

   !> Merges nodes into their parents where that adds few zeros, and gives each node the front that hosts it.
   subroutine amalgamate(tree, host, plan, failed)
      type(elimination_tree_t), intent(in) :: tree
      integer, intent(out) :: host(:)
      type(ldl_plan_t), intent(inout) :: plan
      logical, intent(inout) :: failed
      integer, allocatable :: pivots(:), subtree(:), last_free(:)
      real(wp), allocatable :: zeros(:)
      logical, allocatable :: merged(:)
      integer :: node, parent, order, unplaced
      real(wp) :: added
      call reserve(pivots, tree%nodes, failed)
      call reserve(subtree, tree%nodes, failed)
      call reserve(last_free, tree%nodes, failed)
      call reserve(zeros, tree%nodes, failed)
      call reserve(merged, tree%nodes, failed)
      if (failed) return
      pivots(:) = tree%pivots(:tree%nodes)
      do node = 1, tree%nodes
         parent = tree%parent(node)
         if (parent /= 0) then
            order = pivots(node) + pivots(parent) + tree%border(parent)
            added = zeros(node) + real(pivots(node), wp)*(order - pivots(node) - tree%border(node))
            merged(node) = order <= small_front .or. &
                           added + zeros(parent) <= tolerated_zeros*(pivots(node) + pivots(parent))* &
                           min(0.5_wp*(order + tree%border(parent)), 4.0_wp*(pivots(node) + tree%border(node)))
         end if
         if (merged(node)) then
            pivots(parent) = pivots(parent) + pivots(node)
            zeros(parent) = zeros(parent) + added
         else
            subtree(node) = subtree(node) + 1
            plan%fronts = plan%fronts + 1
            plan%work = plan%work + front_work(pivots(node) + tree%border(node), pivots(node))
         end if
         if (parent /= 0) subtree(parent) = subtree(parent) + subtree(node)
      end do

      call reserve(plan%children, plan%fronts, failed)
      call reserve(plan%is_root, plan%fronts, failed)
      if (failed) return
      ! Each subtree takes the last free numbers in the range of its parent's.
      unplaced = plan%fronts
      do node = tree%nodes, 1, -1
         parent = tree%parent(node)
         if (merged(node)) then
            host(node) = host(parent)
            cycle
         else if (parent == 0) then
            host(node) = unplaced
            unplaced = unplaced - subtree(node)
            plan%is_root(host(node)) = .true.
         else
            host(node) = last_free(host(parent))
            last_free(host(parent)) = host(node) - subtree(node)
            plan%children(host(parent)) = plan%children(host(parent)) + 1
         end if
         last_free(host(node)) = host(node) - 1
      end do
   end subroutine amalgamate

   !> Within a front the nodes keep their order, so that the zeros of a merger stay zero.
   subroutine place_variables(tree, host, plan, position, failed)
      type(elimination_tree_t), intent(in) :: tree
      integer, intent(in) :: host(:)
      type(ldl_plan_t), intent(inout) :: plan
      integer, intent(out) :: position(:)
      logical, intent(inout) :: failed
      integer, allocatable :: next(:)
      integer :: node, j
      call reserve(plan%first_position, plan%fronts + 1, failed)
      call reserve(plan%variable, plan%order, failed)
      call reserve(next, tree%nodes, failed)
      if (failed) return
      associate (first => plan%first_position)
         do node = 1, tree%nodes
            next(node) = first(host(node) + 1)
            first(host(node) + 1) = next(node) + tree%pivots(node)
         end do
         first(1) = 1
         do j = 1, plan%fronts
            first(j + 1) = first(j + 1) + first(j)
         end do
         do j = 1, plan%order
            node = tree%node_of(j)
            position(j) = first(host(node)) + next(node)
            next(node) = next(node) + 1
            plan%variable(position(j)) = j
         end do
      end associate
   end subroutine place_variables

   subroutine permute_entries(pattern, position, plan, failed)
      type(sparse_matrix_t), intent(in) :: pattern
      integer, intent(in) :: position(:)
      type(ldl_plan_t), intent(inout) :: plan
      logical, intent(inout) :: failed
      integer :: j, k, column, place
      call reserve(plan%start, plan%order + 1, failed)
      call reserve(plan%row, pattern%entries(), failed)
      call reserve(plan%origin, pattern%entries(), failed)
      if (failed) return
      do j = 1, plan%order
         do k = pattern%start(j), pattern%start(j + 1) - 1
            column = min(position(j), position(pattern%row(k)))
            plan%start(column) = plan%start(column) + 1
         end do
      end do
      place = 1
      do j = 1, plan%order + 1
         place = place + plan%start(j)
         plan%start(j) = place
      end do
      do j = plan%order, 1, -1
         do k = pattern%start(j + 1) - 1, pattern%start(j), -1
            column = min(position(j), position(pattern%row(k)))
            place = plan%start(column) - 1
            plan%start(column) = place
            plan%row(place) = max(position(j), position(pattern%row(k)))
            plan%origin(place) = k
         end do
      end do
   end subroutine permute_entries
end module pynag_ldl_plan
