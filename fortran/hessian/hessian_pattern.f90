!> Finds the pattern of the Lagrangian's Hessian by watching which first derivatives change when variables move.
!> It works beside the given point, where no term vanishes by accident.
!>
!> One probe moves everything, and shows which derivatives vary at all. A short row's Hessian lies within the square
!> of its varying entries. For the objective and the long rows, each variable keeps a list of the blocks of
!> variables on which its derivatives depend, and every level splits those blocks in four. Blocks that share no list
!> move together, so a banded matrix takes a number of probes that grows as log n.
module pynag_hessian_pattern
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, copy, grow
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_pattern, copy_pattern, transpose_matrix
   use pynag_colouring, only: colour_rows
   use pynag_formulation, only: model_t, scatter
   use pynag_probe_box, only: probe_box_t
   use pynag_point, only: point_t, of_constraints, of_objective
   implicit none (type, external)
   private
   public :: pattern_search_t, begin_pattern_search, advance_pattern_search, resume_pattern_search
   public :: pattern_probe_ahead, assume_full_pattern
   public :: pattern_probing, pattern_found, pattern_dense, pattern_dear

   integer, parameter :: pattern_probing = 0, pattern_found = 1, pattern_dense = 2
   integer, parameter :: pattern_dear = 3  !< the next level would take the search beyond its allowance
   integer, parameter :: stage_base = 1, stage_everything = 2, stage_blocks = 3
   integer, parameter :: parts = 4
   integer, parameter :: short_row = 12  !< varying entries
   !> A variable whose list is longer than this, and than so many times the mean, is a hub: we stop following it, and
   !> learn its entries from its partners.
   integer, parameter :: short_list = 48, hub_factor = 3
   integer, parameter :: fewest_telling_blocks = 12  ! lists that hold nearly all of so many are those of a dense matrix
   real(wp), parameter :: reach = 1.0e-4_wp  !< of a probe, relative to max(1, |x|)

   type :: pattern_search_t
      integer :: outcome = pattern_probing
      integer :: allowance = huge(1)  !< of probes
      integer :: cost = 2  !< the probes of all the levels so far, with the one that is planned
      logical :: calls(2) = .false.  !< the functions whose derivatives the next probe needs
      logical :: curved(2) = .false.  !< the functions that have second derivatives
      type(sparse_matrix_t) :: pattern  !< both triangles, and the diagonal of each variable that has entries
      integer, private :: stage = stage_base
      type(probe_box_t), private :: box
      real(wp), allocatable, private :: x(:), gradient(:), jacobian(:)  !< the base point
      logical, allocatable, private :: varies(:), is_long(:)  !< for each entry and each row of the Jacobian
      !> The variables that are followed. Block b is member((b - 1) width + 1:b width).
      integer, allocatable, private :: member(:)
      logical, allocatable, private :: is_hub(:)
      type(sparse_matrix_t), private :: lists  !< a column of blocks for each member
      integer, allocatable, private :: parts_hit(:), colour(:)  !< bits for each entry of the lists; for each block
      integer, private :: width = 1, colours = 0, probe = 0
   end type pattern_search_t
contains
   pure subroutine assume_full_pattern(search, model, failed)
      type(pattern_search_t), intent(out) :: search
      type(model_t), intent(in) :: model
      logical, intent(inout) :: failed
      integer :: n, k
      n = model%nonlinear_variables
      call shape_pattern(search%pattern, n, n, n*n, failed)
      if (failed) return
      do k = 0, n*n - 1
         search%pattern%row(k + 1) = mod(k, n) + 1
         search%pattern%start(k/n + 2) = k + 2
      end do
      search%curved = [model%nonlinear_rows > 0, model%objective_variables > 0]
      search%outcome = pattern_found
   end subroutine assume_full_pattern

   !> Puts the first probe in trial%x. The caller evaluates each probe and calls advance_pattern_search.
   pure subroutine begin_pattern_search(search, model, box, x, trial, failed)
      type(pattern_search_t), intent(out) :: search
      type(model_t), intent(in) :: model
      type(probe_box_t), intent(in) :: box
      real(wp), intent(in) :: x(:)
      type(point_t), intent(inout) :: trial
      logical, intent(inout) :: failed
      integer :: j
      trial%x(:) = x
      do j = 1, model%nonlinear_variables
         trial%x(j) = box%nudged(j, x(j), scatter(j, 1), reach*max(1.0_wp, abs(x(j) - model%origin(j))))
      end do
      call copy(search%box%lower, box%lower, failed)
      call copy(search%box%upper, box%upper, failed)
      call copy(search%x, trial%x, failed)
      search%calls = [model%nonlinear_rows > 0, model%objective_variables > 0]
   end subroutine begin_pattern_search

   pure subroutine advance_pattern_search(search, model, trial, failed)
      type(pattern_search_t), intent(inout) :: search
      type(model_t), intent(in) :: model
      type(point_t), intent(inout) :: trial
      logical, intent(inout) :: failed
      integer :: j
      select case (search%stage)
      case (stage_base)
         call copy(search%gradient, trial%raw(of_objective)%derivative, failed)
         call copy(search%jacobian, trial%raw(of_constraints)%derivative, failed)
         do j = 1, model%nonlinear_variables
            trial%x(j) = moved(search, model, j)
         end do
         search%stage = stage_everything
         return
      case (stage_everything)
         call choose_members(search, model, trial, failed)
         search%stage = stage_blocks
      case (stage_blocks)
         call note_hits(search, model, trial)
      end select
      call resume_pattern_search(search, model, trial, failed)
   end subroutine advance_pattern_search

   !> Places the next probe, if there is one and the allowance covers its level.
   pure subroutine resume_pattern_search(search, model, trial, failed)
      type(pattern_search_t), intent(inout) :: search
      type(model_t), intent(in) :: model
      type(point_t), intent(inout) :: trial
      logical, intent(inout) :: failed
      search%outcome = pattern_probing
      do while (.not. failed .and. search%outcome == pattern_probing)
         if (search%cost > search%allowance) then
            search%outcome = pattern_dear
         else if (search%probe < parts*search%colours) then
            search%probe = search%probe + 1
            call place_probe(search, model, search%probe, trial%x)
            if (any(trial%x /= search%x)) return
         else
            if (search%colours > 0) call split_blocks(search, failed)
            if (failed .or. search%outcome /= pattern_probing) return
            if (search%width > 1) call colour_blocks(search, failed)
            if (search%width == 1) call assemble_pattern(search, model, failed)
         end if
      end do
   end subroutine resume_pattern_search

   !> The probe so many after the pending one, within the same level.
   pure subroutine pattern_probe_ahead(search, model, ahead, x, exists)
      type(pattern_search_t), intent(in) :: search
      type(model_t), intent(in) :: model
      integer, intent(in) :: ahead
      real(wp), intent(inout) :: x(:)
      logical, intent(out) :: exists
      exists = search%stage == stage_blocks .and. search%probe + ahead <= parts*search%colours
      if (exists) call place_probe(search, model, search%probe + ahead, x)
      if (exists) exists = any(x /= search%x)
   end subroutine pattern_probe_ahead

   pure real(wp) function moved(search, model, j)
      type(pattern_search_t), intent(in) :: search
      type(model_t), intent(in) :: model
      integer, intent(in) :: j
      associate (x => search%x(j))
         moved = search%box%nudged(j, x, scatter(j, 2), reach*max(1.0_wp, abs(x - model%origin(j))))
      end associate
   end function moved

   !> By more than a sum taken in another order would.
   elemental logical function differs(a, b)
      real(wp), intent(in) :: a, b
      differs = abs(a - b) > 1.0e-14_wp*abs(a)
   end function differs

   !> Whether the derivative of the objective or of a long row with respect to variable j has left its base value.
   pure logical function has_changed(search, model, trial, j)
      type(pattern_search_t), intent(in) :: search
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: trial
      integer, intent(in) :: j
      integer :: k
      has_changed = .false.
      if (search%calls(of_objective) .and. j <= model%objective_variables) then
         has_changed = differs(search%gradient(j), trial%raw(of_objective)%derivative(j))
      end if
      if (has_changed .or. .not. search%calls(of_constraints) .or. j > model%jacobian_variables) return
      do k = model%jacobian%start(j), model%jacobian%start(j + 1) - 1
         if (.not. search%is_long(model%jacobian%row(k))) cycle
         if (differs(search%jacobian(k), trial%raw(of_constraints)%derivative(k))) has_changed = .true.
      end do
   end function has_changed

   !> Reads the probe that moved everything. All members start with one block, which holds them all.
   pure subroutine choose_members(search, model, trial, failed)
      type(pattern_search_t), intent(inout) :: search
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: trial
      logical, intent(inout) :: failed
      integer, allocatable :: varying(:), found(:)
      integer :: j, k, members
      call reserve(search%varies, size(search%jacobian), failed)
      call reserve(search%is_long, model%nonlinear_rows, failed)
      call reserve(varying, model%nonlinear_rows, failed)
      call reserve(found, model%nonlinear_variables, failed)
      if (failed) return
      do j = 1, model%jacobian_variables
         if (trial%x(j) == search%x(j)) cycle
         do k = model%jacobian%start(j), model%jacobian%start(j + 1) - 1
            search%varies(k) = differs(search%jacobian(k), trial%raw(of_constraints)%derivative(k))
            if (search%varies(k)) varying(model%jacobian%row(k)) = varying(model%jacobian%row(k)) + 1
         end do
      end do
      search%is_long(:) = varying > short_row
      search%curved = [any(search%varies), any(differs(search%gradient, trial%raw(of_objective)%derivative))]
      search%calls = [any(search%is_long), search%curved(of_objective)]
      members = 0
      do j = 1, model%nonlinear_variables
         if (trial%x(j) == search%x(j) .or. .not. has_changed(search, model, trial, j)) cycle
         members = members + 1
         found(members) = j
      end do
      call copy(search%member, found(:members), failed)
      call reserve(search%is_hub, members, failed)
      call shape_pattern(search%lists, min(members, 1), members, members, failed)
      if (failed) return
      do j = 1, members
         search%lists%start(j + 1) = j + 1
         search%lists%row(j) = 1
      end do
      do while (search%width < members)
         search%width = parts*search%width
      end do
   end subroutine choose_members

   pure subroutine colour_blocks(search, failed)
      type(pattern_search_t), intent(inout) :: search
      logical, intent(inout) :: failed
      logical, allocatable :: all_blocks(:), followed(:)
      call reserve(search%colour, search%lists%rows, failed)
      call reserve(search%parts_hit, search%lists%entries(), failed)
      call reserve(all_blocks, search%lists%rows, failed)
      call reserve(followed, size(search%member), failed)
      if (failed) return
      all_blocks = .true.
      followed = .not. search%is_hub
      search%colours = 0
      search%probe = 0
      call colour_rows(search%lists, all_blocks, followed, search%colour, search%colours, failed)
      search%cost = search%cost + parts*search%colours
      if (parts*search%colours >= size(search%member) .and. search%width > parts) search%outcome = pattern_dense
   end subroutine colour_blocks

   !> Probe (colour - 1) parts + part moves that part of each block of that colour.
   pure subroutine place_probe(search, model, probe, x)
      type(pattern_search_t), intent(in) :: search
      type(model_t), intent(in) :: model
      integer, intent(in) :: probe
      real(wp), intent(out) :: x(:)
      integer :: block, first, k
      x = search%x
      do block = 1, search%lists%rows
         if (search%colour(block) /= (probe - 1)/parts + 1) cycle
         first = (block - 1)*search%width + mod(probe - 1, parts)*(search%width/parts)
         do k = first + 1, min(first + search%width/parts, size(search%member))
            x(search%member(k)) = moved(search, model, search%member(k))
         end do
      end do
   end subroutine place_probe

   pure subroutine note_hits(search, model, trial)
      type(pattern_search_t), intent(inout) :: search
      type(model_t), intent(in) :: model
      type(point_t), intent(in) :: trial
      integer :: i, k
      do i = 1, size(search%member)
         if (.not. has_changed(search, model, trial, search%member(i))) cycle
         do k = search%lists%start(i), search%lists%start(i + 1) - 1
            if (search%colour(search%lists%row(k)) /= (search%probe - 1)/parts + 1) cycle
            search%parts_hit(k) = ibset(search%parts_hit(k), mod(search%probe - 1, parts))
         end do
      end do
   end subroutine note_hits

   !> The parts that were hit become the blocks of the next level.
   pure subroutine split_blocks(search, failed)
      type(pattern_search_t), intent(inout) :: search
      logical, intent(inout) :: failed
      type(sparse_matrix_t) :: finer
      integer :: i, k, part, next, members, longest
      members = size(search%member)
      search%width = search%width/parts
      call shape_pattern(finer, (members - 1)/search%width + 1, members, sum(popcnt(search%parts_hit)), failed)
      if (failed) return
      longest = max(short_list, hub_factor*(size(finer%row)/members))
      next = 1
      do i = 1, members
         do k = search%lists%start(i), search%lists%start(i + 1) - 1
            do part = 1, parts
               if (.not. btest(search%parts_hit(k), part - 1)) cycle
               finer%row(next) = parts*(search%lists%row(k) - 1) + part
               if (finer%row(next) <= finer%rows) next = next + 1
            end do
         end do
         if (next - finer%start(i) > longest) search%is_hub(i) = .true.
         if (search%is_hub(i)) next = finer%start(i)
         finer%start(i + 1) = next
      end do
      call copy_pattern(finer, search%lists, failed)
      if (search%width > 1 .and. finer%rows >= fewest_telling_blocks .and. next > 0.9_wp*finer%rows*members) then
         search%outcome = pattern_dense
      end if
   end subroutine split_blocks

   !> The union of the short rows' squares, the lists and their transpose, and all pairs of hubs.
   pure subroutine assemble_pattern(search, model, failed)
      type(pattern_search_t), intent(inout) :: search
      type(model_t), intent(in) :: model
      logical, intent(inout) :: failed
      type(sparse_matrix_t) :: by_rows, listed_in, union
      integer, allocatable :: origin(:), added_to(:)
      integer :: order, i, j, k, e
      order = model%nonlinear_variables
      call reserve(origin, size(search%varies), failed)
      call reserve(added_to, order, failed)
      call shape_pattern(union, order, order, order, failed)
      if (failed) return
      call transpose_matrix(model%jacobian, by_rows, failed, origin)
      call transpose_matrix(search%lists, listed_in, failed)
      i = 1
      do j = 1, order
         union%start(j + 1) = union%start(j)
         if (size(union%row) < union%start(j) + order) call grow(union%row, union%start(j) + order, failed)
         if (failed) return
         if (j <= model%jacobian_variables) then
            do k = model%jacobian%start(j), model%jacobian%start(j + 1) - 1
               if (.not. search%varies(k) .or. search%is_long(model%jacobian%row(k))) cycle
               do e = by_rows%start(model%jacobian%row(k)), by_rows%start(model%jacobian%row(k) + 1) - 1
                  if (search%varies(origin(e))) call add(union, added_to, by_rows%row(e), j)
               end do
            end do
         end if
         if (i > size(search%member)) cycle
         if (search%member(i) /= j) cycle
         call add(union, added_to, j, j)
         do k = search%lists%start(i), search%lists%start(i + 1) - 1
            call add(union, added_to, search%member(search%lists%row(k)), j)
         end do
         do k = listed_in%start(i), listed_in%start(i + 1) - 1
            call add(union, added_to, search%member(listed_in%row(k)), j)
         end do
         do k = 1, merge(size(search%member), 0, search%is_hub(i))
            if (search%is_hub(k)) call add(union, added_to, search%member(k), j)
         end do
         i = i + 1
      end do
      call transpose_matrix(union, search%pattern, failed)
      search%outcome = pattern_found
   end subroutine assemble_pattern

   pure subroutine add(union, added_to, i, j)
      type(sparse_matrix_t), intent(inout) :: union
      integer, intent(inout) :: added_to(:)
      integer, intent(in) :: i, j
      if (added_to(i) == j) return
      added_to(i) = j
      union%row(union%start(j + 1)) = i
      union%start(j + 1) = union%start(j + 1) + 1
   end subroutine add
end module pynag_hessian_pattern
