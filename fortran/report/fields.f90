!> Fixed-width fields for the logs and tables. Each starts with a blank, so that neighbours never run together.
module pynag_fields
   use pynag_kinds, only: wp, is_finite
   use pynag_text, only: as_text, width_of
   implicit none (type, external)
   private
   public :: right, whole, scientific, fixed, general, objective_field, bound_field
contains
   pure function right(text, width) result(field)
      character(len=*), intent(in) :: text
      integer, intent(in) :: width
      character(len=max(width, len_trim(text) + 1)) :: field
      field = text
      field = adjustr(field)
   end function right

   pure function whole(number, width) result(field)
      integer, intent(in) :: number, width
      character(len=max(width, width_of(number) + 1)) :: field
      field = right(as_text(number), width)
   end function whole

   pure function edited(number, descriptor, decimals, width) result(field)
      real(wp), intent(in) :: number
      character(len=*), intent(in) :: descriptor
      integer, intent(in) :: decimals, width
      character(len=width) :: field
      write (field, "(" // descriptor // as_text(width) // "." // as_text(decimals) // ")") number
   end function edited

   pure function scientific(number, decimals, width) result(field)
      real(wp), intent(in) :: number
      integer, intent(in) :: decimals, width
      character(len=width) :: field
      field = edited(number, "es", decimals, width)
   end function scientific

   pure function fixed(number, decimals, width) result(field)
      real(wp), intent(in) :: number
      integer, intent(in) :: decimals, width
      character(len=width) :: field
      field = edited(number, "f", decimals, width)
      if (field(:1) /= " ") field = scientific(number, max(width - 8, 0), width)
   end function fixed

   !> Like 1P G, with a full stop for zero. The width must be at least digits + 8.
   pure function general(number, digits, width) result(field)
      real(wp), intent(in) :: number
      integer, intent(in) :: digits, width
      character(len=width) :: field
      field = edited(number, "1p, g", digits, width)
      if (is_finite(number)) then
         if (number == 0) field = right(".", width - digits - 3)
      end if
   end function general

   !> Within a sentence, a full stop would not be read as zero.
   pure function objective_field(number) result(field)
      real(wp), intent(in) :: number
      character(len=16) :: field
      field = edited(number, "1p, g", 7, len(field))
   end function objective_field

   pure function bound_field(bound, infinite_bound, digits, width) result(field)
      real(wp), intent(in) :: bound, infinite_bound
      integer, intent(in) :: digits, width
      character(len=width) :: field
      if (abs(bound) >= infinite_bound) then
         field = right("None", width - 4)
      else
         field = general(bound, digits, width)
      end if
   end function bound_field
end module pynag_fields
