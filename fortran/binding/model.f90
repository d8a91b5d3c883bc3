!> A problem as SciPy states it, in blocks of constraints, and its translation into the engine's problem.
!> The engine's rows are the nonlinear blocks and then the linear ones, each in the caller's order.
module pynag_model
   use pynag_kinds, only: wp, no_bound
   use pynag_memory, only: reserve, grow, copy
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_matrix, copy_pattern
   use pynag_problem, only: problem_t
   use pynag_assembly, only: assembly_t, merge_patterns, gather, is_given
   implicit none (type, external)
   private
   public :: model_t, limits_t, append_limits, assemble_linear_rows, state_problem
   public :: fault_none, fault_memory, fault_malformed, fault_not_finite

   !> What can be wrong with the data. Python words the message.
   integer, parameter :: fault_none = 0, fault_memory = 1, fault_malformed = 2, fault_not_finite = 3
   integer, parameter :: fault_nan_limit = 4, fault_crossed_limits = 5, fault_infinite_limit = 6

   type :: limits_t
      integer :: count = 0
      real(wp), allocatable :: lower(:), upper(:)
   end type limits_t

   type :: model_t
      integer :: n = 0
      integer :: residuals = 0  !< of a least-squares objective, once the survey has counted them
      type(limits_t) :: bounds, linear_limits, nonlinear_limits
      type(assembly_t) :: linear, jacobian, hessian
      type(assembly_t) :: residual_jacobian  !< it has a piece only if that is sparse
      real(wp), allocatable :: absolute_steps(:), relative_steps(:)  !< of differences, if the caller states them
      type(sparse_matrix_t) :: linear_rows  !< the linear blocks, stacked, without their zeros
   end type model_t
contains
   !> Adds the limits of so many rows or variables. An array of size 1 serves them all.
   pure subroutine append_limits(limits, count, lower, upper, infinite_bound, fault, culprit)
      type(limits_t), intent(inout) :: limits
      integer, intent(in) :: count
      real(wp), intent(in) :: lower(:), upper(:), infinite_bound
      integer, intent(out) :: fault, culprit
      real(wp) :: low, high
      logical :: failed
      failed = .false.
      call grow(limits%lower, limits%count + count, failed)
      call grow(limits%upper, limits%count + count, failed)
      fault = merge(fault_memory, fault_none, failed)
      if (all(size(lower) /= [1, count]) .or. all(size(upper) /= [1, count])) fault = fault_malformed
      culprit = 0
      do while (fault == fault_none .and. culprit < count)
         culprit = culprit + 1
         low = lower(min(culprit, size(lower)))
         high = upper(min(culprit, size(upper)))
         if (low /= low .or. high /= high) then
            fault = fault_nan_limit
         else if (low > high) then
            fault = fault_crossed_limits
         else if (low >= infinite_bound .or. high <= -infinite_bound) then
            fault = fault_infinite_limit
         end if
         limits%lower(limits%count + culprit) = merge(-no_bound, low, low <= -infinite_bound)
         limits%upper(limits%count + culprit) = merge(no_bound, high, high >= infinite_bound)
      end do
      if (fault == fault_none) limits%count = limits%count + count
   end subroutine append_limits

   pure subroutine assemble_linear_rows(model, failed)
      type(model_t), intent(inout) :: model
      logical, intent(inout) :: failed
      integer :: j, k, first, last
      logical :: grown
      call merge_patterns(model%linear, grown, failed)
      if (failed) return
      associate (a => model%linear_rows)
         call copy_pattern(model%linear%union, a, failed)
         call grow(a%value, model%linear%union%entries(), failed)
         if (failed) return
         call gather(model%linear, 1.0_wp, a%value(:a%entries()))
         first = 1
         last = 0
         do j = 1, a%columns
            do k = first, a%start(j + 1) - 1
               if (a%value(k) == 0) cycle
               last = last + 1
               a%row(last) = a%row(k)
               a%value(last) = a%value(k)
            end do
            first = a%start(j + 1)
            a%start(j + 1) = last + 1
         end do
      end associate
      model%linear = assembly_t()
   end subroutine assemble_linear_rows

   !> The engine's problem. Unless it is whole, it has neither the nonlinear rows nor a Hessian.
   pure subroutine state_problem(model, whole, problem, failed)
      type(model_t), intent(in) :: model
      logical, intent(in) :: whole
      type(problem_t), intent(out) :: problem
      logical, intent(inout) :: failed
      integer :: n, above, m, room, last, j, k

      n = model%n
      above = merge(model%nonlinear_limits%count, 0, whole)
      m = above + model%linear_limits%count
      problem%objective_variables = n
      if (whole) problem%residuals = model%residuals
      if (whole .and. allocated(model%residual_jacobian%pieces)) then
         call copy_pattern(model%residual_jacobian%union, problem%residual_pattern, failed)
      end if
      if (allocated(model%absolute_steps)) call copy(problem%absolute_steps, model%absolute_steps, failed)
      if (allocated(model%relative_steps)) call copy(problem%relative_steps, model%relative_steps, failed)
      problem%nonlinear_rows = above
      problem%jacobian_variables = merge(n, 0, above > 0)
      if (whole .and. size(model%hessian%pieces) > 0) call copy_pattern(model%hessian%union, problem%hessian, failed)
      if (whole .and. .not. all(is_given(model%hessian%pieces))) call mark_hessians(model, problem, failed)

      room = model%linear_rows%entries()
      if (above > 0) then
         if (model%jacobian%union%entries() >= huge(room) - room) failed = .true.
         if (.not. failed) room = room + model%jacobian%union%entries()
      end if
      call shape_matrix(problem%matrix, m, n, room, failed)
      call reserve(problem%lower, n + m, failed)
      call reserve(problem%upper, n + m, failed)
      if (failed) return

      call place_limits(model%bounds, 0, problem)
      if (above > 0) call place_limits(model%nonlinear_limits, n, problem)
      call place_limits(model%linear_limits, n + above, problem)
      associate (a => problem%matrix, top => model%jacobian%union, bottom => model%linear_rows)
         last = 0
         do j = 1, n
            if (above > 0) then
               do k = top%start(j), top%start(j + 1) - 1
                  last = last + 1
                  a%row(last) = top%row(k)
                  a%value(last) = 0
               end do
            end if
            do k = bottom%start(j), bottom%start(j + 1) - 1
               last = last + 1
               a%row(last) = above + bottom%row(k)
               a%value(last) = bottom%value(k)
            end do
            a%start(j + 1) = last + 1
         end do
      end associate
   end subroutine state_problem

   !> The objective's term is the first, and then each nonlinear block has one.
   pure subroutine mark_hessians(model, problem, failed)
      type(model_t), intent(in) :: model
      type(problem_t), intent(inout) :: problem
      logical, intent(inout) :: failed
      integer :: k, last
      call reserve(problem%has_hessian, problem%nonlinear_rows + 1, failed)
      if (failed) return
      problem%has_hessian(problem%nonlinear_rows + 1) = is_given(model%hessian%pieces(1))
      last = 0
      do k = 1, size(model%jacobian%pieces)
         problem%has_hessian(last + 1:last + model%jacobian%pieces(k)%rows) = is_given(model%hessian%pieces(k + 1))
         last = last + model%jacobian%pieces(k)%rows
      end do
   end subroutine mark_hessians

   pure subroutine place_limits(limits, offset, problem)
      type(limits_t), intent(in) :: limits
      integer, intent(in) :: offset
      type(problem_t), intent(inout) :: problem
      if (limits%count == 0) return
      problem%lower(offset + 1:offset + limits%count) = limits%lower(:limits%count)
      problem%upper(offset + 1:offset + limits%count) = limits%upper(:limits%count)
   end subroutine place_limits
end module pynag_model
