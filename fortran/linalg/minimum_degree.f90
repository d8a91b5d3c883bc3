!> A fill-reducing elimination order for a symmetric pattern, by the approximate minimum degree method of
!> Amestoy, Davis and Duff (SIAM J. Matrix Anal. Appl. 17, 1996).
!> Eliminating a variable leaves an element: the clique of its neighbours, stored as one list under its number.
module pynag_minimum_degree
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, grow
   use pynag_count_buckets, only: count_buckets_t, reset_buckets, file_item, unfile_item
   use pynag_sparse_matrix, only: sparse_matrix_t
   implicit none (type, external)
   private
   public :: elimination_tree_t, graph_t, begin_ordering, continue_ordering, is_ordered

   !> A node eliminates some variables together, and hands the update of its border to its parent.
   type :: elimination_tree_t
      integer :: nodes = 0
      integer, allocatable :: node_of(:)  !< for each variable
      integer, allocatable :: parent(:)  !< a later node, or 0
      integer, allocatable :: pivots(:), border(:)  !< how many of each; the border's dense variables are an upper bound
   end type elimination_tree_t

   type :: vertex_t
      !> The list is pool(first:first + length - 1). A variable's has its elements and then its variables.
      integer :: first = 1, length = 0, elements = 0
      integer :: weight = 1  !< how many indistinguishable variables this one stands for; 0 once it is gone
      integer :: degree = 0  !< of a variable, a bound on its external degree; of an element, its weight
      integer :: visit = 0  !< the last pivot whose element held this variable, or met this element
      integer :: outside = 0  !< of an element, its weight outside the newest one; -1 once absorbed
      integer :: leader = 0  !< the variable that this one is eliminated with
   end type vertex_t

   type :: graph_t
      private
      type(vertex_t), allocatable :: vertex(:)
      integer, allocatable :: pool(:)
      integer, allocatable :: hash(:), first_hashed(:), next_hashed(:), listed_by(:)
      type(count_buckets_t) :: by_degree
      integer :: used = 0, remaining = 0, least_degree = 0, comparisons = 0
      integer :: dense = 0, followed = 0  ! variables left out; how far a given sequence has been followed
   end type graph_t
contains
   !> The pattern holds each off-diagonal pair once, in either triangle.
   subroutine begin_ordering(g, pattern, tree, failed)
      type(graph_t), intent(out) :: g
      type(sparse_matrix_t), intent(in) :: pattern
      type(elimination_tree_t), intent(out) :: tree
      logical, intent(inout) :: failed
      call reserve(tree%node_of, pattern%columns, failed)
      call reserve(tree%parent, pattern%columns, failed)
      call reserve(tree%pivots, pattern%columns, failed)
      call reserve(tree%border, pattern%columns, failed)
      call build_graph(pattern, g, failed)
      g%dense = pattern%columns - g%remaining
   end subroutine begin_ordering

   pure logical function is_ordered(g)
      type(graph_t), intent(in) :: g
      is_ordered = .not. allocated(g%vertex)
   end function is_ordered

   !> Goes on until the tree is complete or work, in units of about a nanosecond, has reached the limit.
   !> With a sequence, it builds the tree of that order and not of its own.
   subroutine continue_ordering(g, pattern, tree, work, limit, failed, sequence)
      type(graph_t), intent(inout) :: g
      type(sparse_matrix_t), intent(in) :: pattern
      type(elimination_tree_t), intent(inout) :: tree
      real(wp), intent(inout) :: work
      real(wp), intent(in) :: limit
      logical, intent(inout) :: failed
      integer, intent(in), optional :: sequence(:)
      integer :: pivot
      do while (g%remaining > 0)
         if (size(g%pool) - g%used < g%remaining) call grow(g%pool, g%used + g%remaining, failed)
         if (failed .or. work > limit) return
         call choose_pivot(g, pivot, sequence)
         tree%nodes = tree%nodes + 1
         tree%node_of(pivot) = tree%nodes
         tree%pivots(tree%nodes) = g%remaining
         call form_element(g, pivot, tree)
         work = work + 100 + 50.0_wp*g%vertex(pivot)%length
         call prune_lists(g, pivot, tree)
         call merge_twins(g, pivot)
         call refile_members(g, pivot)
         tree%pivots(tree%nodes) = tree%pivots(tree%nodes) - g%remaining
         tree%border(tree%nodes) = g%vertex(pivot)%degree
      end do
      if (g%dense > 0) then
         where (tree%parent(:tree%nodes) == 0) tree%parent(:tree%nodes) = tree%nodes + 1
         tree%nodes = tree%nodes + 1
         tree%pivots(tree%nodes) = g%dense
      end if
      call follow_leaders(g, tree)
      if (g%dense > 0) call add_dense_borders(pattern, g%dense, tree, failed)
      g = graph_t()
   end subroutine continue_ordering

   !> A variable of the sequence that has been merged with others goes when their leader does.
   pure subroutine choose_pivot(g, pivot, sequence)
      type(graph_t), intent(inout) :: g
      integer, intent(out) :: pivot
      integer, intent(in), optional :: sequence(:)
      if (present(sequence)) then
         do
            g%followed = g%followed + 1
            pivot = sequence(g%followed)
            do while (g%vertex(pivot)%leader /= 0)
               pivot = g%vertex(pivot)%leader
            end do
            if (g%vertex(pivot)%weight > 0) return
         end do
      end if
      do while (g%by_degree%first(g%least_degree + 1) == 0)
         g%least_degree = g%least_degree + 1
      end do
      pivot = g%by_degree%first(g%least_degree + 1)
   end subroutine choose_pivot

   !> Dense variables would make the ordering take quadratic time. They stay out of the graph and come last.
   subroutine build_graph(pattern, g, failed)
      type(sparse_matrix_t), intent(in) :: pattern
      type(graph_t), intent(out) :: g
      logical, intent(inout) :: failed
      integer :: n, i, j, k, status, dense_degree
      n = pattern%columns
      allocate (g%vertex(n), stat=status)
      if (status /= 0) failed = .true.
      call grow(g%pool, 3*pattern%entries() + 2*n, failed)
      call reserve(g%hash, n, failed)
      call reserve(g%first_hashed, n, failed)
      call reserve(g%next_hashed, n, failed)
      call reserve(g%listed_by, n, failed)
      call reset_buckets(g%by_degree, n, n, failed)
      if (failed) return
      associate (v => g%vertex)
         do j = 1, n
            v(j)%degree = v(j)%degree + pattern%start(j + 1) - pattern%start(j)
            do k = pattern%start(j), pattern%start(j + 1) - 1
               v(pattern%row(k))%degree = v(pattern%row(k))%degree + 1
            end do
         end do
         dense_degree = greatest_sparse_degree(v, pattern%entries())
         do j = 1, n
            v(j)%first = g%used + 1
            g%used = g%used + v(j)%degree
            if (v(j)%degree > dense_degree) v(j)%weight = 0
         end do
         do j = 1, n
            do k = pattern%start(j), pattern%start(j + 1) - 1
               i = pattern%row(k)
               if (v(i)%weight == 0 .or. v(j)%weight == 0) cycle
               g%pool(v(i)%first + v(i)%length) = j
               g%pool(v(j)%first + v(j)%length) = i
               v(i)%length = v(i)%length + 1
               v(j)%length = v(j)%length + 1
            end do
         end do
         do j = n, 1, -1
            if (v(j)%weight == 0) cycle
            v(j)%degree = v(j)%length
            g%remaining = g%remaining + 1
            call file_item(g%by_degree, j, v(j)%degree)
         end do
      end associate
   end subroutine build_graph

   !> A long list is scanned once for each of its entries. If those scans would outweigh many factorisations of a
   !> dense block of all the long ones, as with the rows of a transportation problem, they all count as dense.
   pure integer function greatest_sparse_degree(v, entries) result(degree)
      type(vertex_t), intent(in) :: v(:)
      integer, intent(in) :: entries
      real(wp) :: scans
      integer :: long
      long = max(40, 20*(entries/max(size(v), 1) + 1))
      degree = max(40, int(5*sqrt(real(size(v)))), 10*(entries/max(size(v), 1)))
      scans = sum(real(v%degree, wp)**2, mask=v%degree > long .and. v%degree <= degree)
      if (scans > max(1.0e7_wp, 0.1_wp*real(count(v%degree > long), wp)**3)) degree = long
   end function greatest_sparse_degree

   !> The pivot's element is the union of its variables and its elements, which it absorbs.
   subroutine form_element(g, pivot, tree)
      type(graph_t), intent(inout) :: g
      integer, intent(in) :: pivot
      type(elimination_tree_t), intent(inout) :: tree
      integer :: k, e, first
      call unfile_item(g%by_degree, pivot)
      first = g%used + 1
      associate (p => g%vertex(pivot))
         g%remaining = g%remaining - p%weight
         p%weight = 0
         do k = p%first, p%first + p%elements - 1
            e = g%pool(k)
            call enlist(g, pivot, g%vertex(e)%first, g%vertex(e)%first + g%vertex(e)%length - 1)
            g%vertex(e)%outside = -1
            tree%parent(tree%node_of(e)) = tree%nodes
         end do
         call enlist(g, pivot, p%first + p%elements, p%first + p%length - 1)
         p%first = first
         p%length = g%used - first + 1
      end associate
   end subroutine form_element

   subroutine enlist(g, pivot, first, last)
      type(graph_t), intent(inout) :: g
      integer, value :: pivot, first, last
      integer :: k, i
      do k = first, last
         i = g%pool(k)
         if (g%vertex(i)%weight == 0 .or. g%vertex(i)%visit == pivot) cycle
         g%vertex(i)%visit = pivot
         g%used = g%used + 1
         g%pool(g%used) = i
         call unfile_item(g%by_degree, i)
      end do
   end subroutine enlist

   !> Drops from each member's list all that the new element covers, and bounds its degree outside that element.
   !> A member with nothing left is eliminated with the pivot. Every list loses an entry, so the pivot fits in.
   subroutine prune_lists(g, pivot, tree)
      type(graph_t), intent(inout) :: g
      integer, intent(in) :: pivot
      type(elimination_tree_t), intent(inout) :: tree
      integer, parameter :: hash_mask = 2**30 - 1
      integer :: member, i, k, e, next, first_variable, degree, hash
      associate (v => g%vertex, pool => g%pool)
         do member = v(pivot)%first, g%used
            i = pool(member)
            do k = v(i)%first, v(i)%first + v(i)%elements - 1
               e = pool(k)
               if (v(e)%outside < 0) cycle
               if (v(e)%visit /= pivot) v(e)%outside = v(e)%degree
               v(e)%visit = pivot
               v(e)%outside = v(e)%outside - v(i)%weight
            end do
         end do
         do member = v(pivot)%first, g%used
            i = pool(member)
            next = v(i)%first
            degree = 0
            hash = 0
            do k = v(i)%first, v(i)%first + v(i)%elements - 1
               e = pool(k)
               if (v(e)%outside > 0) then
                  degree = min(degree + v(e)%outside, g%remaining)
                  hash = iand(hash + e, hash_mask)
                  pool(next) = e
                  next = next + 1
               else if (v(e)%outside == 0) then
                  v(e)%outside = -1
                  tree%parent(tree%node_of(e)) = tree%nodes
               end if
            end do
            first_variable = next
            do k = v(i)%first + v(i)%elements, v(i)%first + v(i)%length - 1
               e = pool(k)
               if (v(e)%weight == 0 .or. v(e)%visit == pivot) cycle
               degree = degree + v(e)%weight
               hash = iand(hash + e, hash_mask)
               pool(next) = e
               next = next + 1
            end do
            if (next == v(i)%first) then
               g%remaining = g%remaining - v(i)%weight
               v(i)%weight = 0
               v(i)%leader = pivot
               cycle
            end if
            pool(next) = pool(first_variable)
            pool(first_variable) = pivot
            v(i)%elements = first_variable - v(i)%first + 1
            v(i)%length = next - v(i)%first + 1
            v(i)%degree = min(v(i)%degree, degree)
            g%hash(i) = 1 + mod(hash, size(v))
            g%next_hashed(i) = g%first_hashed(g%hash(i))
            g%first_hashed(g%hash(i)) = i
         end do
      end associate
   end subroutine prune_lists

   !> Members with equal lists stay alike to the end, so one can stand for them all.
   subroutine merge_twins(g, pivot)
      type(graph_t), intent(inout) :: g
      integer, intent(in) :: pivot
      integer :: member, i, j, k
      associate (v => g%vertex, pool => g%pool)
         do member = v(pivot)%first, g%used
            if (v(pool(member))%weight == 0) cycle
            i = g%first_hashed(g%hash(pool(member)))
            g%first_hashed(g%hash(pool(member))) = 0
            do while (i /= 0)
               j = g%next_hashed(i)
               if (j /= 0 .and. v(i)%weight > 0) then
                  g%comparisons = g%comparisons + 1
                  do k = v(i)%first, v(i)%first + v(i)%length - 1
                     g%listed_by(pool(k)) = g%comparisons
                  end do
                  do while (j /= 0)
                     if (v(j)%weight > 0 .and. v(j)%length == v(i)%length) then
                        do k = v(j)%first, v(j)%first + v(j)%length - 1
                           if (g%listed_by(pool(k)) /= g%comparisons) exit
                        end do
                        if (k == v(j)%first + v(j)%length) then
                           v(i)%weight = v(i)%weight + v(j)%weight
                           v(j)%weight = 0
                           v(j)%leader = i
                        end if
                     end if
                     j = g%next_hashed(j)
                  end do
               end if
               i = g%next_hashed(i)
            end do
         end do
      end associate
   end subroutine merge_twins

   subroutine refile_members(g, pivot)
      type(graph_t), intent(inout) :: g
      integer, intent(in) :: pivot
      integer :: member, i, last, weight
      associate (v => g%vertex, pool => g%pool)
         last = v(pivot)%first - 1
         weight = 0
         do member = v(pivot)%first, g%used
            if (v(pool(member))%weight == 0) cycle
            last = last + 1
            pool(last) = pool(member)
            weight = weight + v(pool(last))%weight
         end do
         g%used = last
         v(pivot)%length = last - v(pivot)%first + 1
         v(pivot)%degree = weight
         do member = v(pivot)%first, last
            i = pool(member)
            v(i)%degree = min(v(i)%degree + weight, g%remaining) - v(i)%weight
            g%least_degree = min(g%least_degree, v(i)%degree)
            call file_item(g%by_degree, i, v(i)%degree)
         end do
      end associate
   end subroutine refile_members

   !> A border has no more dense variables, which are those of the last node, than its subtree has links to them.
   pure subroutine add_dense_borders(pattern, dense, tree, failed)
      type(sparse_matrix_t), intent(in) :: pattern
      integer, intent(in) :: dense
      type(elimination_tree_t), intent(inout) :: tree
      logical, intent(inout) :: failed
      integer, allocatable :: links(:)
      integer :: j, k, node
      call reserve(links, tree%nodes, failed)
      if (failed) return
      do j = 1, pattern%columns
         do k = pattern%start(j), pattern%start(j + 1) - 1
            node = min(tree%node_of(j), tree%node_of(pattern%row(k)))
            if (max(tree%node_of(j), tree%node_of(pattern%row(k))) == tree%nodes) links(node) = links(node) + 1
         end do
      end do
      do node = 1, tree%nodes - 1
         tree%border(node) = tree%border(node) + min(links(node), dense)
         links(tree%parent(node)) = links(tree%parent(node)) + min(links(node), dense)
      end do
   end subroutine add_dense_borders

   !> Gives each variable the node of its leader. Those with neither are dense, and belong to the last node.
   subroutine follow_leaders(g, tree)
      type(graph_t), intent(in) :: g
      type(elimination_tree_t), intent(inout) :: tree
      integer :: i, j, node
      do i = 1, size(g%vertex)
         j = i
         do while (tree%node_of(j) == 0 .and. g%vertex(j)%leader /= 0)
            j = g%vertex(j)%leader
         end do
         node = merge(tree%node_of(j), tree%nodes, tree%node_of(j) /= 0)
         tree%node_of(j) = node
         j = i
         do while (tree%node_of(j) == 0)
            tree%node_of(j) = node
            j = g%vertex(j)%leader
         end do
      end do
   end subroutine follow_leaders
end module pynag_minimum_degree
