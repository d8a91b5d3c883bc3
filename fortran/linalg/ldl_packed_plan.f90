!> A plan as one list of integers, which a warm start can carry from solve to solve: the header, the variable at each
!> position, and for each front its first position and its children. A root has -1 less their number.
module pynag_ldl_packed_plan
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, copy
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_ldl_plan, only: ldl_plan_t, permute_entries
   implicit none (type, external)
   private
   public :: pack_plan, unpack_plan

   integer, parameter :: header = 5  ! the order, the entries, the fronts, and the bits of the work
contains
   pure subroutine pack_plan(plan, packed, failed)
      type(ldl_plan_t), intent(in) :: plan
      integer, allocatable, intent(out) :: packed(:)
      logical, intent(inout) :: failed
      associate (last => header + plan%order, fronts => plan%fronts)
         if (fronts > (huge(1) - last)/2) failed = .true.
         if (.not. failed) call reserve(packed, last + 2*fronts, failed)
         if (failed) return
         packed(:header) = [plan%order, size(plan%row), fronts, transfer(plan%work, 0, 2)]
         packed(header + 1:last) = plan%variable
         packed(last + 1:last + fronts) = plan%first_position(:fronts)
         packed(last + fronts + 1:) = merge(-1 - plan%children, plan%children, plan%is_root)
      end associate
   end subroutine pack_plan

   !> The list may come from another problem. It fits if it is a forest in which each entry of the pattern links a
   !> front with itself or an ancestor: the factors are then right, whatever pattern it was made for.
   subroutine unpack_plan(packed, pattern, plan, fits, failed)
      integer, intent(in) :: packed(:)
      type(sparse_matrix_t), intent(in) :: pattern
      type(ldl_plan_t), intent(out) :: plan
      logical, intent(out) :: fits
      logical, intent(inout) :: failed
      integer, allocatable :: position(:), earliest(:)
      integer :: j
      fits = size(packed) > header + pattern%columns
      if (fits) fits = all(packed(:2) == [pattern%columns, pattern%entries()]) .and. &
                       packed(3) == (size(packed) - header - pattern%columns + 1)/2 .and. &
                       mod(size(packed) - header - pattern%columns, 2) == 0
      if (.not. fits) return
      plan = ldl_plan_t(order=packed(1), fronts=packed(3), work=transfer(packed(4:5), 0.0_wp))
      associate (n => plan%order, fronts => plan%fronts, last => header + plan%order)
         call copy(plan%variable, packed(header + 1:last), failed)
         call copy(plan%first_position, packed(last + 1:last + fronts + 1), failed)
         call copy(plan%children, packed(last + fronts + 1:), failed)
         call reserve(plan%is_root, fronts, failed)
         call reserve(position, n, failed)
         call reserve(earliest, n, failed)
         fits = .not. failed
         if (failed) return
         plan%first_position(fronts + 1) = n + 1
         plan%is_root(:) = plan%children < 0
         where (plan%is_root) plan%children = -1 - plan%children
         fits = all(plan%variable >= 1 .and. plan%variable <= n) .and. plan%first_position(1) == 1 .and. &
                all(plan%first_position(:fronts) < plan%first_position(2:))
      end associate
      if (fits) call find_subtrees(plan, earliest, fits, failed)
      if (.not. fits) return
      do j = 1, plan%order
         position(plan%variable(j)) = j
      end do
      fits = all(position > 0)
      if (fits) call permute_entries(pattern, position, plan, failed)
      fits = fits .and. .not. failed
      do j = 1, plan%order
         if (fits) fits = all(earliest(plan%row(plan%start(j):plan%start(j + 1) - 1)) <= j)
      end do
   end subroutine unpack_plan

   !> In postorder, the subtree of the front at position j has the positions from earliest(j) on.
   pure subroutine find_subtrees(plan, earliest, is_forest, failed)
      type(ldl_plan_t), intent(in) :: plan
      integer, intent(out) :: earliest(:)
      logical, intent(out) :: is_forest
      logical, intent(inout) :: failed
      integer, allocatable :: waiting(:)  ! where the subtrees begin that have no parent yet
      integer :: front, depth
      is_forest = .false.
      call reserve(waiting, plan%fronts, failed)
      if (failed) return
      depth = 0
      do front = 1, plan%fronts
         if (plan%children(front) > depth) return
         depth = depth + 1 - plan%children(front)
         if (plan%children(front) == 0) waiting(depth) = plan%first_position(front)
         earliest(plan%first_position(front):plan%first_position(front + 1) - 1) = waiting(depth)
         if (plan%is_root(front) .and. depth > 1) return
         if (plan%is_root(front)) depth = 0
      end do
      is_forest = depth == 0
   end subroutine find_subtrees
end module pynag_ldl_packed_plan
