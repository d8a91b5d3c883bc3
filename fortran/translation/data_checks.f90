!> The checks of data that every front door makes. Each leaves a fault that was already found alone, so that a
!> run of checks reports the first.
module pynag_data_checks
   use pynag_kinds, only: wp, is_finite
   use pynag_text, only: as_text, width_of
   implicit none (type, external)
   private
   public :: fault_length, check_range, check_finite, check_bounds, element

   integer, parameter :: fault_length = 240
contains
   !> Such as BL(7).
   pure function element(array, position) result(text)
      character(len=*), intent(in) :: array
      integer, intent(in) :: position
      character(len=len(array) + width_of(position) + 2) :: text
      text = array // "(" // as_text(position) // ")"
   end function element

   !> rule is the range in the manual's terms, such as "0 <= NCNLN <= M".
   pure subroutine check_range(name, value, lowest, highest, rule, fault)
      character(len=*), intent(in) :: name, rule
      integer, intent(in) :: value, lowest, highest
      character(len=fault_length), intent(inout) :: fault
      if (fault /= "" .or. (value >= lowest .and. value <= highest)) return
      fault = name // " = " // as_text(value) // ", but " // rule // " is required"
      if (highest < huge(1)) fault = trim(fault) // " (here " // as_text(lowest) // " to " // as_text(highest) // ")"
   end subroutine check_range

   !> values(1) is element first of the named array.
   pure subroutine check_finite(name, values, first, fault)
      character(len=*), intent(in) :: name
      real(wp), intent(in) :: values(:)
      integer, intent(in) :: first
      character(len=fault_length), intent(inout) :: fault
      integer :: k
      if (fault /= "") return
      do k = 1, size(values)
         if (is_finite(values(k))) cycle
         fault = element(name, first + k - 1) // " = " // as_text(values(k)) // ", but it must be finite"
         return
      end do
   end subroutine check_finite

   !> Infinite bounds are allowed on their own side. No bound is subtracted from another: that could overflow.
   pure subroutine check_bounds(lower_name, upper_name, lower, upper, infinite_bound, fault)
      character(len=*), intent(in) :: lower_name, upper_name
      real(wp), intent(in) :: lower(:), upper(:), infinite_bound
      character(len=fault_length), intent(inout) :: fault
      character(len=:), allocatable :: reason
      integer :: j
      if (fault /= "") return
      do j = 1, size(lower)
         if (is_nan(lower(j)) .or. is_nan(upper(j))) then
            reason = "a bound cannot be NaN"
         else if (lower(j) > upper(j)) then
            reason = "the lower bound cannot exceed the upper"
         else if (lower(j) >= infinite_bound .or. upper(j) <= -infinite_bound) then
            reason = "no finite value lies between them (Infinite Bound Size is " // as_text(infinite_bound) // ")"
         else
            cycle
         end if
         fault = element(lower_name, j) // " = " // as_text(lower(j)) // " and " // element(upper_name, j) // " = " &
                 // as_text(upper(j)) // ", but " // reason
         return
      end do
   end subroutine check_bounds

   elemental logical function is_nan(value)
      real(wp), intent(in) :: value
      is_nan = .false.
      if (.not. is_finite(value)) is_nan = value /= value
   end function is_nan
end module pynag_data_checks
