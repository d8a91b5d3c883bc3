!> Second derivatives that the caller supplies.
module pynag_exact_hessian
   use pynag_memory, only: reserve
   use pynag_sparse_matrix, only: shape_matrix
   use pynag_evaluator, only: evaluator_t, start_hessian
   use pynag_context, only: context_t
   use pynag_second_order, only: second_order_t, begin_second_order
   implicit none (type, external)
   private
   public :: exact_hessian_t

   type, extends(second_order_t) :: exact_hessian_t
      !> Where each supplied entry goes: to off_diagonal%value if positive, to the diagonal if negative, else nowhere.
      integer, allocatable, private :: slot(:)
   contains
      procedure :: begin, obtain
      procedure :: widen => place_entries
   end type exact_hessian_t
contains
   subroutine begin(self, c)
      class(exact_hessian_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      call begin_second_order(self, c)
      call place_entries(self, c)
   end subroutine begin

   pure subroutine place_entries(self, c)
      class(exact_hessian_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      integer :: i, j, k, order
      order = self%h%order
      if (allocated(self%slot)) then
         if (size(self%slot) == c%model%hessian%entries()) return
      end if
      call reserve(self%slot, c%model%hessian%entries(), self%failed)
      call shape_matrix(self%h%off_diagonal, order, order, c%model%hessian%entries(), self%failed)
      if (self%failed) return
      associate (start => self%h%off_diagonal%start, pattern => c%model%hessian)
         self%h%off_diagonal%value(:) = 0
         start(2:) = 0
         do j = 1, min(order, pattern%columns)
            do k = pattern%start(j), pattern%start(j + 1) - 1
               i = pattern%row(k)
               if (i /= j .and. i <= order) start(min(i, j)) = start(min(i, j)) + 1
            end do
         end do
         do j = 1, order
            start(j + 1) = start(j + 1) + start(j)
         end do
         do j = min(order, pattern%columns), 1, -1
            do k = pattern%start(j + 1) - 1, pattern%start(j), -1
               i = pattern%row(k)
               if (i == j) self%slot(k) = -j
               if (i == j .or. i > order) cycle
               start(min(i, j)) = start(min(i, j)) - 1
               self%slot(k) = start(min(i, j))
               self%h%off_diagonal%row(self%slot(k)) = max(i, j)
            end do
         end do
      end associate
   end subroutine place_entries

   subroutine obtain(self, c, evaluator)
      class(exact_hessian_t), intent(inout) :: self
      type(context_t), intent(in) :: c
      type(evaluator_t), intent(inout) :: evaluator
      integer :: k
      if (.not. self%waiting) then
         evaluator%trial%x(:) = c%point%x
         call start_hessian(evaluator, self%pi)
      else if (evaluator%defined) then
         do k = 1, size(self%slot)
            if (self%slot(k) > 0) self%h%off_diagonal%value(self%slot(k)) = evaluator%hessian(k)
            if (self%slot(k) < 0) self%h%diagonal(-self%slot(k)) = evaluator%hessian(k)
         end do
      else
         call self%do_without(c)
      end if
   end subroutine obtain
end module pynag_exact_hessian
