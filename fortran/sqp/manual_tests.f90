!> The stopping tests that NAG's manuals prescribe.
module pynag_manual_tests
   use pynag_kinds, only: wp
   use pynag_dense, only: largest
   use pynag_working_set, only: multiplier_size
   use pynag_formulation, only: violation
   use pynag_context, only: context_t
   use pynag_stopping_test, only: stopping_test_t, gaps_t
   implicit none (type, external)
   private
   public :: dense_manual_test_t, sparse_manual_test_t

   type, extends(stopping_test_t) :: dense_manual_test_t
   contains
      procedure, nopass :: infeasibility, negligible_cost, judge_gaps, allowance
   end type dense_manual_test_t

   !> E04UGF's rowerr and maxgap.
   type, extends(dense_manual_test_t) :: sparse_manual_test_t
   contains
      procedure, nopass :: infeasibility => row_error, judge_gaps => widest_gap
   end type sparse_manual_test_t
contains
   pure real(wp) function infeasibility(c) result(worst)
      type(context_t), intent(in) :: c
      integer :: i
      worst = 0
      do i = 1, c%model%nonlinear_rows
         worst = max(worst, violation(c%model, i, c%point%rows(i)))
      end do
   end function infeasibility

   pure real(wp) function row_error(c)
      type(context_t), intent(in) :: c
      row_error = infeasibility(c)/max(1.0_wp, largest(c%point%x), largest(c%point%rows))
   end function row_error

   pure real(wp) function allowance(c, i)
      type(context_t), intent(in) :: c
      integer, intent(in) :: i
      allowance = c%settings%minor_feasibility_tolerance
   end function allowance

   pure real(wp) function negligible_cost(c)
      type(context_t), intent(in) :: c
      negligible_cost = 0.1_wp*c%settings%major_optimality_tolerance
   end function negligible_cost

   !> Far along an unbounded ray the manual's two measures are small only because x and f are huge. The gaps are not.
   pure subroutine judge_gaps(c, gaps, error, tolerance)
      type(context_t), intent(in) :: c
      type(gaps_t), intent(in) :: gaps
      real(wp), intent(out) :: error, tolerance
      real(wp), parameter :: gross_gap = 0.01_wp
      associate (f => 1 + abs(c%point%objective))
         error = max(gaps%norm/(1 + max(f, gaps%free_gradient)), norm2(c%step%p(:c%model%n))/(1 + norm2(c%point%x)))
         if (gaps%total/f > gross_gap) error = max(error, gaps%total/f)
      end associate
      tolerance = sqrt(c%settings%major_optimality_tolerance)
   end subroutine judge_gaps

   pure subroutine widest_gap(c, gaps, error, tolerance)
      type(context_t), intent(in) :: c
      type(gaps_t), intent(in) :: gaps
      real(wp), intent(out) :: error, tolerance
      error = gaps%widest/multiplier_size(c%multipliers(c%model%n + 1:))
      tolerance = c%settings%major_optimality_tolerance
   end subroutine widest_gap
end module pynag_manual_tests
