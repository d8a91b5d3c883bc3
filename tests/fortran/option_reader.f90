! `option_reader strings FILE` gives each line of the file to E04UJA, and `option_reader files FILE...` gives each file
! to E04UHA, on fresh save arrays. After any messages, a line "=> INFORM, then the arrays' contents" follows each.
! `option_reader echo FILE` uses E04UHF, and then shows the next line of the file.
! `option_reader table` prints each keyword with its shortest form, range and default.
program option_reader
   use nag_library, only: wp => nag_wp, e04wbf, e04uja, e04uha, e04uhf, x04acf, x04adf
   use pynag_keywords, only: keyword_name, shortest_form, range_text
   use pynag_sparse_keywords, only: sparse_keywords
   implicit none (type, external)
   integer, parameter :: unit = 7
   character(len=500) :: way, path, line
   character(len=80) :: cwsav(1)
   logical :: lwsav(20)
   integer :: iwsav(550), ifail, inform, status, k
   real(wp) :: rwsav(550)

   call get_command_argument(1, way)
   do k = 1, merge(size(sparse_keywords), 0, way == "table")
      write (*, "(*(a, :, '|'))") trim(keyword_name(sparse_keywords(k))), trim(shortest_form(sparse_keywords(k))), &
         trim(range_text(sparse_keywords(k))), trim(sparse_keywords(k)%default)
   end do
   do k = 2, command_argument_count()
      call get_command_argument(k, path)
      ifail = 0
      call x04acf(unit, path, 0, ifail)
      if (way == "files") then
         call e04wbf("E04UGA", cwsav, 1, lwsav, 20, iwsav, 550, rwsav, 550, ifail)
         call e04uha(unit, lwsav, iwsav, rwsav, inform)
         call show()
      else if (way == "echo") then
         call e04uhf(unit, inform)
         read (unit, "(a)") line
         write (*, "(a)") trim(line)
      else
         do
            read (unit, "(a)", iostat=status) line
            if (status /= 0) exit
            call e04wbf("E04UGA", cwsav, 1, lwsav, 20, iwsav, 550, rwsav, 550, ifail)
            call e04uja(line, lwsav, iwsav, rwsav, inform)
            call show()
         end do
      end if
      call x04adf(unit, ifail)
   end do
contains
   subroutine show()
      integer :: j
      write (*, "(a, i0)", advance="no") "=> ", inform
      do j = 2, size(iwsav)
         if (iwsav(j) /= 0) write (*, "(1x, i0, a, g0)", advance="no") j, ":", rwsav(j - 1)
      end do
      write (*, "(a)") ""
   end subroutine show
end program option_reader
