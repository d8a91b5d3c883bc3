! The external symbols that drivers call around a solver. pynag_nag_interfaces repeats their argument lists.

!> Prepares the save arrays of an A routine, with every option at its default.
subroutine e04wbf(rname, cwsav, lcwsav, lwsav, llwsav, iwsav, liwsav, rwsav, lrwsav, ifail)
   use pynag_kinds, only: wp
   use pynag_data_checks, only: fault_length, check_range
   use pynag_families, only: families, family_named
   use pynag_option_store, only: store_t, family_t, pack_store
   use pynag_text, only: as_text
   use pynag_units, only: set_ifail
   implicit none (type, external)
   character(len=*), intent(in) :: rname
   integer, intent(in) :: lcwsav, llwsav, liwsav, lrwsav
   character(len=80), intent(inout) :: cwsav(lcwsav)
   logical, intent(inout) :: lwsav(llwsav)
   integer, intent(inout) :: iwsav(liwsav), ifail
   real(wp), intent(inout) :: rwsav(lrwsav)
   type(family_t) :: family
   character(len=fault_length) :: fault
   if (family_named(rname) == 0) then
      call set_ifail("E04WBF", 1, "On entry, RNAME = '" // trim(rname) // "' is not a routine of this library.", ifail)
      return
   end if
   family = families(family_named(rname))
   fault = ""
   call check_range("LCWSAV", lcwsav, family%lcwsav, huge(1), "LCWSAV >= " // as_text(family%lcwsav), fault)
   call check_range("LLWSAV", llwsav, family%llwsav, huge(1), "LLWSAV >= " // as_text(family%llwsav), fault)
   call check_range("LIWSAV", liwsav, family%liwsav, huge(1), "LIWSAV >= " // as_text(family%liwsav), fault)
   call check_range("LRWSAV", lrwsav, family%lrwsav, huge(1), "LRWSAV >= " // as_text(family%lrwsav), fault)
   if (fault /= "") then
      call set_ifail("E04WBF", 2, "On entry, " // trim(fault) // ".", ifail)
      return
   end if
   cwsav(:family%lcwsav) = ""
   lwsav(:family%llwsav) = .false.
   iwsav(:family%liwsav) = 0
   rwsav(:family%lrwsav) = 0
   call pack_store(store_t(), family, lwsav, iwsav, rwsav)
   ifail = 0
end subroutine e04wbf

!> Reads (IFLAG = 0) or sets (1) the error unit. NERR has no intent, because callers set it from a constant.
subroutine x04aaf(iflag, nerr)
   use pynag_units, only: error_unit
   implicit none (type, external)
   integer, intent(in) :: iflag
   ! allow(missing-intent)
   integer :: nerr
   if (iflag == 0) nerr = error_unit
   if (iflag == 1) error_unit = nerr
end subroutine x04aaf

!> The same for the advisory unit.
subroutine x04abf(iflag, nadv)
   use pynag_units, only: advisory_unit
   implicit none (type, external)
   integer, intent(in) :: iflag
   ! allow(missing-intent)
   integer :: nadv
   if (iflag == 0) nadv = advisory_unit
   if (iflag == 1) advisory_unit = nadv
end subroutine x04abf

!> Opens a file to read (MODE = 0), write (1) or append (2).
subroutine x04acf(iounit, file, mode, ifail)
   use pynag_text, only: as_text
   use pynag_units, only: set_ifail
   implicit none (type, external)
   integer, intent(in) :: iounit, mode
   character(len=*), intent(in) :: file
   integer, intent(inout) :: ifail
   character(len=512) :: message
   integer :: status
   message = ""
   select case (mode)
   case (0)
      open (iounit, file=file, status="old", action="read", position="rewind", iostat=status, iomsg=message)
   case (1)
      open (iounit, file=file, action="readwrite", position="rewind", iostat=status, iomsg=message)
   case (2)
      open (iounit, file=file, action="readwrite", position="append", iostat=status, iomsg=message)
   case default
      call set_ifail("X04ACF", 1, "On entry, MODE = " // as_text(mode) // ", but it must be 0, 1 or 2.", ifail)
      return
   end select
   call set_ifail("X04ACF", merge(0, 2 + mode, status == 0), message, ifail)
end subroutine x04acf

!> Closes a unit.
subroutine x04adf(iounit, ifail)
   use pynag_units, only: set_ifail
   implicit none (type, external)
   integer, intent(in) :: iounit
   integer, intent(inout) :: ifail
   character(len=512) :: message
   integer :: status
   message = ""
   close (iounit, iostat=status, iomsg=message)
   call set_ifail("X04ADF", merge(0, 1, status == 0), message, ifail)
end subroutine x04adf

!> Writes one record without its trailing blanks; an empty one is a single blank.
subroutine x04baf(nout, rec)
   implicit none (type, external)
   integer, intent(in) :: nout
   character(len=*), intent(in) :: rec
   if (nout < 0) return
   if (rec == "") then
      write (nout, "(a)") " "
   else
      write (nout, "(a)") trim(rec)
   end if
end subroutine x04baf

!> Says which library this is.
subroutine a00aaf()
   use pynag_units, only: advisory_unit, write_line
   implicit none (type, external)
   call write_line(advisory_unit, " *** Start of implementation details ***")
   call write_line(advisory_unit, " Implementation title: pynag, an open library that is independent of NAG")
   call write_line(advisory_unit, "            Precision: double")
   call write_line(advisory_unit, "         Product Code: pynag")
   call write_line(advisory_unit, "                 Mark: the interfaces of Mark 22")
   call write_line(advisory_unit, " *** End of implementation details ***")
end subroutine a00aaf
