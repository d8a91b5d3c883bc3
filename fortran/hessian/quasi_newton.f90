!> BFGS approximations of the Lagrangian's Hessian on the nonlinear variables, in full or limited memory.
module pynag_quasi_newton
   use pynag_kinds, only: wp, is_finite
   use pynag_memory, only: reserve, grow, copy
   use pynag_dense, only: dot
   use pynag_triangular, only: add_rank_one
   use pynag_quadratic, only: quadratic_t, factored_quadratic_t, sparse_quadratic_t
   use pynag_problem, only: curvature_t
   implicit none (type, external)
   private
   public :: quasi_newton_t, begin_quasi_newton, set_diagonal, keep_diagonal, multiply_by, add_pair
   public :: append_terms, import_curvature, export_curvature

   type :: quasi_newton_t
      class(quadratic_t), allocatable :: h
      integer :: updates = 0  !< since H was last diagonal
      integer :: memory = 0  !< pairs that limited memory keeps
      real(wp), allocatable :: diagonal(:)  !< scratch
      integer, private :: pairs = 0
      real(wp), allocatable, private :: steps(:, :), changes(:, :), u(:), v(:)
   end type quasi_newton_t
contains
   !> H starts as the identity.
   subroutine begin_quasi_newton(q, order, full, memory, failed)
      type(quasi_newton_t), intent(out) :: q
      integer, intent(in) :: order, memory
      logical, intent(in) :: full
      logical, intent(inout) :: failed
      integer :: status
      q%memory = memory
      if (full) then
         allocate (factored_quadratic_t :: q%h, stat=status)
      else
         allocate (sparse_quadratic_t :: q%h, stat=status)
      end if
      if (status /= 0) failed = .true.
      if (failed) return
      q%h%order = order
      call reserve(q%diagonal, order, failed)
      call reserve(q%u, order, failed)
      call reserve(q%v, order, failed)
      select type (h => q%h)
      type is (factored_quadratic_t)
         call reserve(h%l, order, order, failed)
      type is (sparse_quadratic_t)
         call reserve(h%diagonal, order, failed)
      end select
      if (failed) return
      q%diagonal = 1
      call set_diagonal(q)
   end subroutine begin_quasi_newton

   !> H = diag(q%diagonal)
   pure subroutine set_diagonal(q)
      type(quasi_newton_t), intent(inout) :: q
      integer :: j
      q%updates = 0
      q%pairs = 0
      select type (h => q%h)
      type is (factored_quadratic_t)
         h%l = 0
         do j = 1, h%order
            h%l(j, j) = sqrt(q%diagonal(j))
         end do
      type is (sparse_quadratic_t)
         do j = 1, h%order  ! an array assignment would allocate a temporary, unchecked, as h is part of q
            h%diagonal(j) = q%diagonal(j)
         end do
         h%rank = 0
      end select
   end subroutine set_diagonal

   !> Discards all but the diagonal of H.
   pure subroutine keep_diagonal(q)
      type(quasi_newton_t), intent(inout) :: q
      integer :: j
      select type (h => q%h)
      type is (factored_quadratic_t)
         q%diagonal = 0
         do j = 1, h%order
            q%diagonal(j:) = q%diagonal(j:) + h%l(j:, j)**2
         end do
      type is (sparse_quadratic_t)
         q%diagonal(:) = h%diagonal
         do j = 1, h%rank
            q%diagonal = q%diagonal + h%signs(j)*h%vectors(:h%order, j)**2
         end do
      end select
      q%diagonal = max(q%diagonal, 1.0e-14_wp*maxval(q%diagonal), 1.0e-100_wp)
      call set_diagonal(q)
   end subroutine keep_diagonal

   !> H = factor H
   pure subroutine multiply_by(q, factor)
      type(quasi_newton_t), intent(inout) :: q
      real(wp), intent(in) :: factor
      integer :: j
      select type (h => q%h)
      type is (factored_quadratic_t)
         do j = 1, h%order
            h%l(j:, j) = sqrt(factor)*h%l(j:, j)
         end do
      type is (sparse_quadratic_t)
         h%diagonal = factor*h%diagonal
         if (h%rank > 0) h%vectors(:h%order, :h%rank) = sqrt(factor)*h%vectors(:h%order, :h%rank)
         if (q%pairs > 0) q%changes(:h%order, :q%pairs) = factor*q%changes(:h%order, :q%pairs)
      end select
   end subroutine multiply_by

   !> H = H + y y'/(y's) - H s s'H/(s'H s), for y's > 0.
   subroutine add_pair(q, s, y, failed, rebased)
      type(quasi_newton_t), intent(inout) :: q
      real(wp), contiguous, intent(in) :: s(:), y(:)
      logical, intent(inout) :: failed
      logical, intent(in), optional :: rebased  !< if present, limited memory builds on q%diagonal, which may hold zeros
      select type (h => q%h)
      type is (factored_quadratic_t)
         call update_factor(h, s, y, q%u, q%v)
      type is (sparse_quadratic_t)
         call remember(q, h, s, y, present(rebased), failed)
      end select
      q%updates = q%updates + 1
   end subroutine add_pair

   !> With u = L's / |L's|, the new factor is L + (y / sqrt(y's) - L u) u', made triangular again.
   pure subroutine update_factor(h, s, y, u, v)
      type(factored_quadratic_t), intent(inout) :: h
      real(wp), contiguous, intent(in) :: s(:), y(:)
      real(wp), contiguous, intent(inout) :: u(:), v(:)
      integer :: j
      do j = 1, h%order
         u(j) = dot(h%l(j:, j), s(j:))
      end do
      if (norm2(u) == 0) return
      u = u/norm2(u)
      v = y/sqrt(dot(y, s))
      do j = 1, h%order
         v(j:) = v(j:) - u(j)*h%l(j:, j)
      end do
      call add_rank_one(h%l, h%order, v, u, h%order)
   end subroutine update_factor

   !> A full memory drops its oldest pair. The diagonal follows the newest, so all the terms are computed again.
   pure subroutine remember(q, h, s, y, rebased, failed)
      type(quasi_newton_t), intent(inout) :: q
      type(sparse_quadratic_t), intent(inout) :: h
      real(wp), contiguous, intent(in) :: s(:), y(:)
      logical, intent(in) :: rebased
      logical, intent(inout) :: failed
      integer :: k, dropped
      dropped = max(q%pairs + 1 - max(q%memory, 1), 0)
      q%pairs = q%pairs - dropped
      do k = 1, merge(q%pairs, 0, dropped > 0)
         q%steps(:, k) = q%steps(:, k + dropped)
         q%changes(:, k) = q%changes(:, k + dropped)
      end do
      call store_pair(q, h, s, y, failed)
      if (failed) return
      if (rebased) then
         do k = 1, h%order
            h%diagonal(k) = q%diagonal(k)
         end do
      else
         h%diagonal = h%diagonal*sqrt(sum(y**2/h%diagonal)/sum(s**2*h%diagonal))
      end if
      h%rank = 0
      do k = 1, q%pairs
         call append_terms(h, q%steps(:h%order, k), q%changes(:h%order, k), q%u)
      end do
   end subroutine remember

   pure subroutine store_pair(q, h, s, y, failed)
      type(quasi_newton_t), intent(inout) :: q
      type(sparse_quadratic_t), intent(inout) :: h
      real(wp), contiguous, intent(in) :: s(:), y(:)
      logical, intent(inout) :: failed
      call grow(q%steps, h%order, q%pairs + 1, failed)
      call grow(q%changes, h%order, q%pairs + 1, failed)
      call grow(h%vectors, h%order, 2*q%pairs + 2, failed)
      call grow(h%signs, 2*q%pairs + 2, failed)
      if (failed) return
      q%pairs = q%pairs + 1
      q%steps(:h%order, q%pairs) = s
      q%changes(:h%order, q%pairs) = y
   end subroutine store_pair

   !> The two terms of one BFGS update, unless cancellation has left no digits in s'Hs.
   pure subroutine append_terms(h, s, y, product)
      type(sparse_quadratic_t), intent(inout) :: h
      real(wp), contiguous, intent(in) :: s(:), y(:)
      real(wp), contiguous, intent(inout) :: product(:)
      real(wp) :: curvature
      call h%multiply(s, product)
      curvature = dot(s, product)
      if (curvature <= 1.0e-12_wp*sum(h%diagonal*s**2) .or. dot(y, s) <= 0) return
      h%vectors(:h%order, h%rank + 1) = y/sqrt(dot(y, s))
      h%vectors(:h%order, h%rank + 2) = product/sqrt(curvature)
      h%signs(h%rank + 1:h%rank + 2) = [1, -1]
      h%rank = h%rank + 2
   end subroutine append_terms

   !> Takes a caller's Hessian of either form, if it has the right order and is positive definite.
   subroutine import_curvature(q, given, taken, failed)
      type(quasi_newton_t), intent(inout) :: q
      type(curvature_t), intent(in) :: given
      logical, intent(out) :: taken
      logical, intent(inout) :: failed
      integer :: i, j, n
      n = q%h%order
      taken = .false.
      if (allocated(given%factor)) then
         if (any(shape(given%factor) /= n)) return
         do j = 1, n
            if (.not. all(is_finite(given%factor(:j, j)))) return
            if (given%factor(j, j) == 0) return
            q%diagonal(j) = sum(given%factor(:j, j)**2)
         end do
         call set_diagonal(q)
         select type (h => q%h)
         type is (factored_quadratic_t)
            do j = 1, n
               do i = j, n
                  h%l(i, j) = given%factor(j, i)
               end do
            end do
         end select
      else if (allocated(given%diagonal)) then
         if (size(given%diagonal) /= n .or. .not. all(is_finite(given%diagonal))) return
         if (any(given%diagonal <= 0)) return
         q%diagonal(:) = given%diagonal
         call set_diagonal(q)
         if (allocated(given%steps) .and. allocated(given%gradient_changes)) call import_pairs(q, given, failed)
      else
         return
      end if
      taken = .true.
      q%updates = max(q%updates, 1)
   end subroutine import_curvature

   pure subroutine import_pairs(q, given, failed)
      type(quasi_newton_t), intent(inout) :: q
      type(curvature_t), intent(in) :: given
      logical, intent(inout) :: failed
      integer :: k
      if (size(given%steps, 1) /= q%h%order .or. any(shape(given%steps) /= shape(given%gradient_changes))) return
      do k = 1, size(given%steps, 2)
         associate (s => given%steps(:, k), y => given%gradient_changes(:, k))
            if (.not. all(is_finite(s) .and. is_finite(y))) cycle
            if (dot(s, y) <= 0) cycle
            select type (h => q%h)
            type is (factored_quadratic_t)
               call update_factor(h, s, y, q%u, q%v)
            type is (sparse_quadratic_t)
               call store_pair(q, h, s, y, failed)
               if (.not. failed) call append_terms(h, s, y, q%u)
            end select
         end associate
      end do
   end subroutine import_pairs

   !> H in the form in which it is held or, with as_factor, as a triangular factor.
   subroutine export_curvature(q, as_factor, curvature, failed)
      type(quasi_newton_t), intent(in) :: q
      logical, intent(in) :: as_factor
      type(curvature_t), intent(out) :: curvature
      logical, intent(inout) :: failed
      type(quasi_newton_t) :: full
      logical :: taken
      select type (h => q%h)
      type is (factored_quadratic_t)
         call export_factor(h, curvature, failed)
      type is (sparse_quadratic_t)
         call copy(curvature%diagonal, h%diagonal, failed)
         call reserve(curvature%steps, h%order, q%pairs, failed)
         call reserve(curvature%gradient_changes, h%order, q%pairs, failed)
         if (failed) return
         if (q%pairs > 0) curvature%steps(:, :) = q%steps(:h%order, :q%pairs)
         if (q%pairs > 0) curvature%gradient_changes(:, :) = q%changes(:h%order, :q%pairs)
         if (.not. as_factor) return
         call begin_quasi_newton(full, h%order, .true., 0, failed)
         if (failed) return
         call import_curvature(full, curvature, taken, failed)
         select type (dense => full%h)
         type is (factored_quadratic_t)
            call export_factor(dense, curvature, failed)
         end select
      end select
   end subroutine export_curvature

   pure subroutine export_factor(h, curvature, failed)
      type(factored_quadratic_t), intent(in) :: h
      type(curvature_t), intent(out) :: curvature
      logical, intent(inout) :: failed
      integer :: j
      call reserve(curvature%factor, h%order, h%order, failed)
      if (failed) return
      do j = 1, h%order
         curvature%factor(j, j:) = sign(1.0_wp, h%l(j, j))*h%l(j:, j)
      end do
   end subroutine export_factor
end module pynag_quasi_newton
