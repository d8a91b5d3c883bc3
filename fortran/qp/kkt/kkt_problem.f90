!> A subproblem as the KKT step solver sees it: equilibrated, without its fixed variables and free rows, and held as
!> one symmetric matrix M = [H A'; A 0]. Its unknown is u = (x, -y), so that M u = (H x - A'y, A x).
!> An item is a variable or a row. Its activity is x or A x, and its multiplier is cost + H x - A'y or y.
module pynag_kkt_problem
   use pynag_kinds, only: wp, no_bound, is_bound
   use pynag_memory, only: reserve, copy
   use pynag_dense, only: dot, largest
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_matrix
   use pynag_quadratic, only: sparse_quadratic_t
   use pynag_subproblem, only: subproblem_t
   implicit none (type, external)
   private
   public :: kkt_problem_t, load_problem, seek_feasibility, set_shift, multiply, evaluate, bound_rounding

   integer, parameter :: equilibration_passes = 3
   real(wp), parameter :: column_scale_limit = 2.0_wp**12, row_scale_limit = 2.0_wp**40

   type :: kkt_problem_t
      integer :: n = 0, items = 0
      integer :: curved = 0  !< the order of H
      type(sparse_matrix_t) :: matrix  !< the strict lower triangle of M, less its low-rank part
      logical :: new_pattern = .true.  !< it differs from that of the problem before
      real(wp), allocatable :: diagonal(:)  !< n, with the shift
      real(wp), allocatable :: vectors(:, :), signs(:)
      real(wp), allocatable :: cost(:)
      real(wp), allocatable :: lower(:), upper(:)
      real(wp), allocatable :: weight(:)  !< the price of violating an elastic row; no_bound for other items
      real(wp), allocatable :: feasibility(:), optimality(:)  !< tolerances for each activity and multiplier
      !> The caller's activity is scale times ours, and his multiplier is ours over (scale objective_scale).
      real(wp), allocatable :: scale(:)
      real(wp) :: objective_scale = 1
      !> H is shifted by this share of each row's deficit, what it lacks of diagonal dominance. A share of 1 makes
      !> any H convex, and variables that have no part in its negative curvature keep their full steps.
      real(wp) :: shift = 0
      real(wp), allocatable :: deficit(:)
      real(wp), allocatable, private :: unshifted(:), norm(:)
   end type kkt_problem_t
contains
   !> The Hessian is taken to be weight H + damping I. The limits stand in for those of qp.
   subroutine load_problem(p, qp, lower, upper, h, weight, damping, feasibility_tolerance, failed)
      type(kkt_problem_t), intent(inout) :: p
      type(subproblem_t), intent(in) :: qp
      type(sparse_quadratic_t), intent(in) :: h
      real(wp), intent(in) :: lower(:), upper(:), weight, damping, feasibility_tolerance
      logical, intent(inout) :: failed
      integer :: n, j
      n = qp%matrix%columns
      p%n = n
      p%items = n + qp%matrix%rows
      p%curved = h%order
      call copy(p%lower, lower(:p%items), failed)
      call copy(p%upper, upper(:p%items), failed)
      call copy(p%cost, qp%cost(:n), failed)
      call reserve(p%unshifted, n, failed)
      call reserve(p%diagonal, n, failed)
      call reserve(p%deficit, n, failed)
      call reserve(p%vectors, h%order, h%rank, failed)
      call reserve(p%signs, h%rank, failed)
      call reserve(p%weight, p%items, failed)
      call reserve(p%feasibility, p%items, failed)
      call reserve(p%optimality, p%items, failed)
      call reserve(p%scale, p%items, failed)
      call reserve(p%norm, p%items, failed)
      if (failed) return
      if (h%order > 0) p%unshifted(:h%order) = weight*h%diagonal(:h%order) + damping
      do j = 1, h%rank
         p%vectors(:, j) = merge(0.0_wp, sqrt(weight)*h%vectors(:h%order, j), p%lower(:h%order) == p%upper(:h%order))
         p%signs(j) = h%signs(j)
      end do
      call substitute_fixed(p, qp, h, weight)
      call gather_entries(p, qp, h, weight, failed)
      if (failed) return
      call equilibrate(p, feasibility_tolerance)
      if (.not. h%convex) call measure_deficits(p)

      p%weight(:) = no_bound
      if (qp%elastic) then
         do j = n + 1, n + qp%nonlinear_rows
            p%weight(j) = qp%elastic_weight(j - n)*p%objective_scale*p%scale(j)
            if (p%weight(j) <= 0) call set_free(p, j)
         end do
      end if
      do j = 1, p%items
         p%lower(j) = merge(p%lower(j)/p%scale(j), -no_bound, is_bound(p%lower(j)))
         p%upper(j) = merge(p%upper(j)/p%scale(j), no_bound, is_bound(p%upper(j)))
         p%feasibility(j) = feasibility_tolerance/max(1.0_wp, p%scale(j))
         p%optimality(j) = min(qp%optimality_tolerance*p%objective_scale*p%scale(j), 1.0e-9_wp)
      end do
      call set_shift(p, 0.0_wp)
   end subroutine load_problem

   pure subroutine set_free(p, item)
      type(kkt_problem_t), intent(inout) :: p
      integer, intent(in) :: item
      p%lower(item) = -no_bound
      p%upper(item) = no_bound
   end subroutine set_free

   !> Moves the terms of the fixed variables into the cost and the rows' bounds, and fixes them at zero.
   pure subroutine substitute_fixed(p, qp, h, weight)
      type(kkt_problem_t), intent(inout) :: p
      type(subproblem_t), intent(in) :: qp
      type(sparse_quadratic_t), intent(in) :: h
      real(wp), intent(in) :: weight
      integer :: i, j, k
      associate (fixed => p%diagonal, a => qp%matrix)
         where (p%lower(:p%n) == p%upper(:p%n)) fixed = p%lower(:p%n)
         if (h%order > 0 .and. any(fixed /= 0)) then
            call h%multiply(fixed, p%norm)
            p%cost(:h%order) = p%cost(:h%order) + weight*p%norm(:h%order)
         end if
         do j = 1, p%n
            if (p%lower(j) /= p%upper(j)) cycle
            do k = a%start(j), a%start(j + 1) - 1
               i = p%n + a%row(k)
               p%lower(i) = p%lower(i) - a%value(k)*fixed(j)
               p%upper(i) = p%upper(i) - a%value(k)*fixed(j)
            end do
            p%lower(j) = 0
            p%upper(j) = 0
            p%cost(j) = 0
            p%unshifted(j) = 0
         end do
      end associate
   end subroutine substitute_fixed

   !> Overwrites the last problem's matrix, noting whether its pattern changes.
   pure subroutine gather_entries(p, qp, h, weight, failed)
      type(kkt_problem_t), intent(inout) :: p
      type(subproblem_t), intent(in) :: qp
      type(sparse_quadratic_t), intent(in) :: h
      real(wp), intent(in) :: weight
      logical, intent(inout) :: failed
      integer :: i, j, k, next, room
      room = qp%matrix%entries()
      if (h%off_diagonal%columns > 0) room = room + h%off_diagonal%entries()
      p%new_pattern = p%matrix%columns /= p%items .or. .not. allocated(p%matrix%row)
      if (.not. p%new_pattern) p%new_pattern = size(p%matrix%row) < room
      call shape_matrix(p%matrix, p%items, p%items, room, failed)
      if (failed) return
      if (p%new_pattern) p%matrix%start(2:) = 0
      if (p%new_pattern) p%matrix%row(:) = 0
      next = 1
      associate (s => h%off_diagonal, a => qp%matrix)
         do j = 1, p%items
            if (j <= p%n .and. p%lower(j) /= p%upper(j)) then
               if (j <= s%columns) then
                  do k = s%start(j), s%start(j + 1) - 1
                     if (p%lower(s%row(k)) == p%upper(s%row(k))) cycle
                     call put(p, next, s%row(k), weight*s%value(k))
                  end do
               end if
               do k = a%start(j), a%start(j + 1) - 1
                  i = p%n + a%row(k)
                  if (is_bound(p%lower(i)) .or. is_bound(p%upper(i))) call put(p, next, i, a%value(k))
               end do
            end if
            if (p%matrix%start(j + 1) /= next) p%new_pattern = .true.
            p%matrix%start(j + 1) = next
         end do
      end associate
   end subroutine gather_entries

   pure subroutine put(p, next, row, value)
      type(kkt_problem_t), intent(inout) :: p
      integer, intent(inout) :: next
      integer, intent(in) :: row
      real(wp), intent(in) :: value
      if (p%matrix%row(next) /= row) p%new_pattern = .true.
      p%matrix%row(next) = row
      p%matrix%value(next) = merge(value, 0.0_wp, abs(value) > 1.0e-100_wp)
      next = next + 1
   end subroutine put

   !> A power of two within a factor of two of 1/x, for x > 0. Scaling by it is exact.
   elemental real(wp) function reciprocal_power(x)
      use, intrinsic :: iso_fortran_env, only: int64
      real(wp), intent(in) :: x
      reciprocal_power = transfer(shiftl(2046_int64 - shiftr(transfer(x, 0_int64), 52), 52), x)
   end function reciprocal_power

   !> Scales the rows of A to unit norm and the objective to a typical size of one, and then balances M by
   !> Ruiz's iteration. A row with no entries is set free if it is satisfied.
   pure subroutine equilibrate(p, tolerance)
      type(kkt_problem_t), intent(inout) :: p
      real(wp), intent(in) :: tolerance
      real(wp) :: entry, typical
      integer :: pass, i, j, k, n
      n = p%n
      associate (a => p%matrix, s => p%scale, norm => p%norm)
         norm(:n) = max(abs(p%cost), abs(p%unshifted))
         norm(n + 1:) = 0
         do k = 1, a%entries()
            norm(a%row(k)) = max(norm(a%row(k)), abs(a%value(k)))
         end do
         typical = sum(norm(:n))/max(1, count(norm(:n) > 0))
         p%objective_scale = reciprocal_power(merge(typical, 1.0_wp, typical > 1.0e-30_wp))
         s(:n) = sqrt(p%objective_scale)
         do i = n + 1, p%items
            if (norm(i) == 0 .and. p%lower(i) <= tolerance .and. p%upper(i) >= -tolerance) call set_free(p, i)
            s(i) = 1/(sqrt(p%objective_scale)*merge(max(norm(i), 1/row_scale_limit), 1.0_wp, norm(i) > 0))
         end do
         do pass = 1, equilibration_passes
            norm(:n) = abs(p%unshifted)*s(:n)
            norm(n + 1:) = 0
            do j = 1, n
               entry = norm(j)
               do k = a%start(j), a%start(j + 1) - 1
                  entry = max(entry, abs(a%value(k))*s(a%row(k)))
                  norm(a%row(k)) = max(norm(a%row(k)), abs(a%value(k))*s(j))
               end do
               norm(j) = entry
            end do
            do j = 1, p%items
               s(j) = s(j)/sqrt(merge(max(norm(j)*s(j), 1.0e-4_wp), 1.0_wp, norm(j) > 0))
            end do
         end do
         ! Until here s scaled M; from here on it is the size of each activity.
         s(:n) = reciprocal_power(max(sqrt(p%objective_scale)/s(:n), 1/column_scale_limit))
         s(n + 1:) = reciprocal_power(sqrt(p%objective_scale)*s(n + 1:))
         norm(:n) = p%objective_scale*s(:n)
         norm(n + 1:) = 1/s(n + 1:)
         do j = 1, n
            do k = a%start(j), a%start(j + 1) - 1
               a%value(k) = a%value(k)*s(j)*norm(a%row(k))
            end do
         end do
         p%cost(:) = p%cost*norm(:n)
         p%unshifted(:) = p%unshifted*norm(:n)*s(:n)
         do k = 1, size(p%signs)
            p%vectors(:, k) = p%vectors(:, k)*s(:p%curved)*sqrt(p%objective_scale)
         end do
      end associate
   end subroutine equilibrate

   !> Turns the problem into that of minimising the sum of the violations of the rows that were not elastic.
   subroutine seek_feasibility(p, failed)
      type(kkt_problem_t), intent(inout) :: p
      logical, intent(inout) :: failed
      integer :: i, k
      do k = 1, p%matrix%entries()
         if (p%matrix%row(k) <= p%n) p%matrix%value(k) = 0
      end do
      do i = p%n + 1, p%items
         if (is_bound(p%weight(i))) call set_free(p, i)
         p%weight(i) = 1
      end do
      p%cost(:) = 0
      p%unshifted(:) = 0
      p%optimality(:) = 1.0e-11_wp
      call reserve(p%signs, 0, failed)
      call set_shift(p, 0.0_wp)
   end subroutine seek_feasibility

   pure subroutine measure_deficits(p)
      type(kkt_problem_t), intent(inout) :: p
      integer :: j, k
      associate (a => p%matrix, beside => p%deficit)
         do j = 1, p%curved
            do k = a%start(j), a%start(j + 1) - 1
               if (a%row(k) > p%n) exit
               beside(j) = beside(j) + abs(a%value(k))
               beside(a%row(k)) = beside(a%row(k)) + abs(a%value(k))
            end do
         end do
         do k = 1, size(p%signs)
            if (p%signs(k) < 0) beside(:p%curved) = beside(:p%curved) + sum(abs(p%vectors(:, k)))*abs(p%vectors(:, k))
         end do
         p%deficit(:) = max(0.0_wp, beside - p%unshifted)
      end associate
   end subroutine measure_deficits

   pure subroutine set_shift(p, shift)
      type(kkt_problem_t), intent(inout) :: p
      real(wp), intent(in) :: shift
      p%shift = shift
      p%diagonal(:) = p%unshifted
      if (shift > 0) p%diagonal(:) = p%diagonal + shift*p%deficit
   end subroutine set_shift

   !> image = M u
   pure subroutine multiply(p, u, image)
      type(kkt_problem_t), intent(in) :: p
      real(wp), contiguous, intent(in) :: u(:)
      real(wp), contiguous, intent(inout) :: image(:)
      real(wp) :: total, weight
      integer :: j, k
      image(:p%n) = p%diagonal*u(:p%n)
      image(p%n + 1:) = 0
      associate (a => p%matrix)
         do j = 1, p%n
            total = image(j)
            weight = u(j)
            !GCC$ novector
            do k = a%start(j), a%start(j + 1) - 1
               total = total + a%value(k)*u(a%row(k))
               image(a%row(k)) = image(a%row(k)) + a%value(k)*weight
            end do
            image(j) = total
         end do
      end associate
      do k = 1, size(p%signs)
         total = p%signs(k)*dot(p%vectors(:, k), u(:p%curved))
         image(:p%curved) = image(:p%curved) + total*p%vectors(:, k)
      end do
   end subroutine multiply

   pure subroutine evaluate(p, u, activity, multiplier)
      type(kkt_problem_t), intent(in) :: p
      real(wp), contiguous, intent(in) :: u(:)
      real(wp), contiguous, intent(inout) :: activity(:), multiplier(:)
      call multiply(p, u, activity)
      multiplier(:p%n) = p%cost + activity(:p%n)
      multiplier(p%n + 1:) = -u(p%n + 1:)
      activity(:p%n) = u(:p%n)
   end subroutine evaluate

   !> The error to expect in each entry of M u + (cost, 0): no residual can be asked to be less.
   pure subroutine bound_rounding(p, u, noise)
      type(kkt_problem_t), intent(in) :: p
      real(wp), contiguous, intent(in) :: u(:)
      real(wp), contiguous, intent(inout) :: noise(:)
      real(wp) :: gradient
      integer :: j, k
      noise(:p%n) = abs(p%cost) + abs(p%diagonal*u(:p%n))
      noise(p%n + 1:) = 0
      gradient = largest(noise)
      associate (a => p%matrix)
         do j = 1, p%n
            !GCC$ novector
            do k = a%start(j), a%start(j + 1) - 1
               noise(j) = noise(j) + abs(a%value(k)*u(a%row(k)))
               noise(a%row(k)) = noise(a%row(k)) + abs(a%value(k)*u(j))
            end do
         end do
      end associate
      do k = 1, size(p%signs)
         noise(:p%curved) = noise(:p%curved) + sum(abs(p%vectors(:, k)*u(:p%curved)))*abs(p%vectors(:, k))
      end do
      noise = 50*epsilon(noise)*noise
      noise(:p%n) = min(noise(:p%n), 1.0e-6_wp*gradient)  ! huge multipliers must not excuse everything
   end subroutine bound_rounding
end module pynag_kkt_problem
