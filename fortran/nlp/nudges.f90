!> A tiny start may be the size of its variable, as for a trace species. Or it may be a nudge, which stands for zero:
!> the dust that another solve has left, or a guard against log(0). The functions vote on which.
module pynag_nudges
   use pynag_kinds, only: wp, is_bound
   use pynag_point, only: entry_range, of_objective
   use pynag_context, only: context_t
   implicit none (type, external)
   private
   public :: is_tiny, judge_tiny_starts

   real(wp), parameter :: slight = 2.0_wp**(-10)  ! of the caller's unit, and of a function's size

   !> Sums over the slopes a(j) of one function.
   type :: witness_t
      real(wp) :: terms = 0  !< |a x|, over all variables. The rest are over those that are tiny or zero:
      real(wp) :: felt = 0, at_unit = 0  !< |a x|, and |a| times the caller's unit
      real(wp) :: euler = 0  !< a x, which is d times the value of a function that is homogeneous of degree d
      !> A variable with a tiny start has a slope, or a difference, which may have been too short to show one.
      logical :: involved = .false.
   end type witness_t
contains
   !> x is in the caller's units.
   elemental logical function is_tiny(x)
      real(wp), intent(in) :: x
      is_tiny = x /= 0 .and. abs(x) < slight
   end function is_tiny

   !> They are nudges if more functions ignore them than depend on them. A tiny range votes too, and so does a variable
   !> that the linear rows have carried far off. Before there are derivatives, no nonlinear function does. After that,
   !> a tie stands for nudges, if the objective is tiny too.
   pure subroutine judge_tiny_starts(c, nudged, failed)
      type(context_t), intent(in) :: c
      logical, intent(out) :: nudged
      logical, intent(inout) :: failed
      type(witness_t), allocatable :: rows(:)
      type(witness_t) :: objective
      real(wp) :: value
      integer :: i, j, k, first, last, votes, status
      associate (model => c%model, a => c%qp%matrix, f => c%point%raw(of_objective), n => c%model%n)
         nudged = .false.
         if (.not. any(is_tiny(model%start*model%unit))) return
         allocate (rows(model%m), stat=status)
         if (status /= 0) failed = .true.
         if (failed) return
         votes = count(is_tiny(model%start*model%unit) .and. slight*abs(c%point%x) > abs(model%start)) - &
                 count(is_tiny(max(-model%lower(:n), model%upper(:n))*model%unit))
         do j = 1, n
            do k = a%start(j), a%start(j + 1) - 1
               call add_slope(rows(a%row(k)), a%value(k), c%differenced .and. a%row(k) <= model%nonlinear_rows)
            end do
            if (model%residuals == 0) then
               call add_slope(objective, c%point%gradient(j), c%differenced)
            else if (j <= model%objective_variables .and. c%point%has_derivatives) then
               call entry_range(model, of_objective, j, first, last)
               call add_slope(objective, norm2(f%derivative(first:last)), c%differenced)
            end if
         end do
         do i = merge(1, model%nonlinear_rows + 1, c%point%has_derivatives), model%m
            associate (above => c%point%rows(i) - model%lower(n + i), below => c%point%rows(i) - model%upper(n + i))
               votes = votes + vote(rows(i), merge(above, below, abs(above) < abs(below)), degree=4)
            end associate
         end do
         nudged = votes > 0
         if (.not. c%point%has_derivatives) return
         value = merge(c%point%objective, norm2(f%value), model%residuals == 0)
         votes = votes + vote(objective, value, degree=2)  ! (x - a)^2 at x = 2 a would pass for a quartic
         nudged = votes > 0 .or. (votes == 0 .and. abs(value) < slight)
      end associate
   contains
      !> Of variable j.
      pure subroutine add_slope(witness, slope, differenced)
         type(witness_t), intent(inout) :: witness
         real(wp), intent(in) :: slope
         logical, intent(in) :: differenced
         witness%terms = witness%terms + abs(slope*c%point%x(j))
         if (abs(c%point%x(j))*c%model%unit(j) >= slight) return
         witness%felt = witness%felt + abs(slope*c%point%x(j))
         witness%at_unit = witness%at_unit + abs(slope)/c%model%unit(j)
         witness%euler = witness%euler + slope*c%point%x(j)
         if (is_tiny(c%model%start(j)*c%model%unit(j)) .and. (slope /= 0 .or. differenced)) witness%involved = .true.
      end subroutine add_slope
   end subroutine judge_tiny_starts

   !> 1 if the function hardly feels the tiny variables, unless the caller's units are about as much too long for it.
   !> -1 if it makes something sizeable of them, or holds a constant as small as their terms. Without such a constant
   !> it is homogeneous, looks the same at any size, and abstains.
   pure integer function vote(witness, gap, degree)
      type(witness_t), intent(in) :: witness
      real(wp), intent(in) :: gap  !< from its nearer limit, or from zero
      integer, intent(in) :: degree  !< the highest to look for
      real(wp) :: magnitude
      integer :: d
      vote = 0
      if (.not. (witness%involved .and. is_bound(gap))) return
      magnitude = max(abs(gap), witness%terms)
      if (witness%felt < slight*magnitude) then
         associate (short => witness%felt/magnitude, long => witness%at_unit/magnitude)
            if (slight*long < 1 .or. short*long < slight**2) vote = 1
         end associate
      else
         do d = 1, degree
            if (abs(witness%euler - d*gap) <= 10*slight*magnitude .and. magnitude < slight) return
         end do
         vote = -1
      end if
   end function vote
end module pynag_nudges
