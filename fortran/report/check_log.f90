!> What the derivative checks found.
module pynag_check_log
   use pynag_records, only: check_record_t, missing_record_t
   use pynag_text, only: as_text
   use pynag_lines, only: lines_t
   use pynag_fields, only: whole, scientific
   use pynag_rows, only: row_t
   implicit none (type, external)
   private
   public :: add_missing, add_directional_check, check_row
contains
   pure subroutine add_missing(lines, to, record)
      type(lines_t), intent(inout) :: lines
      integer, intent(in) :: to
      type(missing_record_t), intent(in) :: record
      call lines%add(to, "")
      if (record%jacobian_entries > 0) call lines%add(to, " The first call set " // &
         as_text(record%jacobian_entries_set) // " of " // as_text(record%jacobian_entries) // " Jacobian elements.")
      if (record%gradient_entries > 0) call lines%add(to, " The first call set " // &
         as_text(record%gradient_entries_set) // " of " // as_text(record%gradient_entries) // " gradient elements.")
   end subroutine add_missing

   pure subroutine add_directional_check(lines, to, record)
      type(lines_t), intent(inout) :: lines
      integer, intent(in) :: to
      type(check_record_t), intent(in) :: record
      if (record%of_objective) then
         call lines%add_heading(to, " Cheap test of the objective gradient: " // key(record))
      else
         call lines%add_heading(to, " Cheap test of the constraint Jacobian, whose worst row is " // &
                                as_text(record%row) // ": " // key(record))
      end if
      call lines%add(to, " Directional derivative" // scientific(record%supplied, 8, 16) // &
                     "   Difference" // scientific(record%estimate, 8, 16))
   end subroutine add_directional_check

   pure type(row_t) function check_row(record) result(row)
      type(check_record_t), intent(in) :: record
      row = row_t()
      call row%put("Column", whole(record%column, 8))
      call row%put("x(j)", scientific(record%x, 4, 12))
      call row%put("dx(j)", scientific(record%interval, 1, 9))
      if (.not. record%of_objective) call row%put("Row", whole(record%row, 8))
      call row%put(merge("Gradient", "Jacobian", record%of_objective), scientific(record%supplied, 8, 16))
      call row%put("Difference", scientific(record%estimate, 8, 16))
      call row%put("", "  " // key(record))
   end function check_row

   pure character(len=4) function key(record)
      type(check_record_t), intent(in) :: record
      key = merge("OK  ", "BAD?", record%acceptable)
   end function key
end module pynag_check_log
