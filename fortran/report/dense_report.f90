!> The printed output of a dense solve, as lines. There is no I/O here: a front door says what it wants in a
!> dense_printing_t, and sends report%lines on after every step.
module pynag_dense_report
   use pynag_journal, only: journal_t, minor_record_t
   use pynag_records, only: major_record_t, check_record_t, missing_record_t, subproblem_record_t
   use pynag_problem, only: result_t
   use pynag_status, only: status_out_of_memory
   use pynag_resolution, only: printing_t
   use pynag_dense_resolution, only: dense_sizes_t, dense_settings_t
   use pynag_lines, only: lines_t, to_advisory, to_monitoring, line_length
   use pynag_fields, only: whole, objective_field, scientific
   use pynag_check_log, only: add_missing
   use pynag_check_report, only: check_report_t
   use pynag_rows, only: row_t, add_row
   use pynag_iteration_log, only: minor_row
   use pynag_outcome, only: verdict, advice
   use pynag_dense_point, only: dense_point_t
   use pynag_dense_parameters, only: add_dense_parameters, keyword_names, member_names
   use pynag_dense_tables, only: dense_major_row, add_vector, add_dense_tables
   use pynag_dense_subproblem, only: add_subproblem_tables, add_subproblem_vectors
   implicit none (type, external)
   private
   public :: dense_printing_t, dense_printing, dense_report_t, open_dense_report, report_dense_journal
   public :: close_dense_report

   !> Summaries, and all that is not a log, go to the advisory destination; long lines go to the monitoring one.
   type :: dense_printing_t
      type(printing_t) :: levels
      integer :: names = keyword_names
      logical :: parameters = .false., checks = .false., solution = .false., ending = .false.
      logical :: every_entry = .true.  !< false leaves out the checked derivatives that are right
      logical :: majors(to_advisory:to_monitoring) = .false., minors(to_advisory:to_monitoring) = .false.
      logical :: subproblems = .false.  !< the tables of each QP's solution
      logical :: one_stream = .false.  !< both destinations are the same
      integer :: unit = 0  !< only to be listed among nag_nlp's components
   contains
      procedure, non_overridable :: subproblem_vectors, subproblem_diagonals
   end type dense_printing_t

   type :: dense_report_t
      type(lines_t) :: lines
      type(dense_printing_t) :: printing
      type(check_report_t), private :: checks
      character(len=16), private :: routine = ""
      character(len=line_length), private :: heading(to_advisory:to_monitoring) = ""  !< of the table under way
   end type dense_report_t
contains
   !> What the print levels of the manuals mean. If both destinations are one stream, long lines replace summaries.
   pure type(dense_printing_t) function dense_printing(levels, one_stream) result(printing)
      type(printing_t), intent(in) :: levels
      logical, intent(in) :: one_stream
      logical :: forms(to_advisory:to_monitoring)
      forms = [.not. (one_stream .and. levels%monitoring_unit >= 0), levels%monitoring_unit >= 0]
      associate (level => levels%major_level)
         printing = dense_printing_t(levels, parameters=level > 0, checks=level > 0, ending=level > 0, &
                                     solution=shows_solution(level), subproblems=shows_solution(levels%minor_level), &
                                     majors=forms .and. level >= 5, minors=forms .and. levels%minor_level >= 5, &
                                     one_stream=one_stream)
      end associate
   end function dense_printing

   pure logical function shows_solution(level)
      integer, intent(in) :: level
      shows_solution = level > 0 .and. (level < 5 .or. level >= 10)
   end function shows_solution

   pure logical function subproblem_vectors(printing)
      class(dense_printing_t), intent(in) :: printing
      subproblem_vectors = printing%minors(to_monitoring) .and. printing%levels%minor_level >= 20
   end function subproblem_vectors

   pure logical function subproblem_diagonals(printing)
      class(dense_printing_t), intent(in) :: printing
      subproblem_diagonals = printing%minors(to_monitoring) .and. printing%levels%minor_level >= 30
   end function subproblem_diagonals

   pure character(len=8) function distance_title(printing)
      type(dense_printing_t), intent(in) :: printing
      distance_title = merge("Residual", "Slack   ", printing%names == member_names)
   end function distance_title

   pure subroutine open_dense_report(report, routine, printing, sizes, settings)
      type(dense_report_t), intent(out) :: report
      character(len=*), intent(in) :: routine
      type(dense_printing_t), intent(in) :: printing
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      report%routine = routine
      report%printing = printing
      report%checks = check_report_t(subfunctions=sizes%m > 0, every_entry=printing%every_entry)
      if (.not. printing%parameters) return
      call report%lines%add_heading(to_advisory, " *** " // routine)
      call add_dense_parameters(report%lines, to_advisory, printing%names, sizes, settings, printing%levels, &
                                printing%unit)
   end subroutine open_dense_report

   !> For long major lines, point is the iterate of the journal's major record, with its working set. Likewise
   !> subproblem is the solution in its subproblem record.
   pure subroutine report_dense_journal(report, journal, sizes, settings, point, subproblem)
      type(dense_report_t), intent(inout) :: report
      type(journal_t), intent(in) :: journal
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      type(dense_point_t), intent(in) :: point, subproblem
      integer :: k, to
      do k = 1, journal%count
         call report%checks%close_before(journal%slots(k)%record, report%lines)
         select type (record => journal%slots(k)%record)
         type is (major_record_t)
            do to = to_advisory, to_monitoring
               if (.not. report%printing%majors(to)) cycle
               call add_log_row(report, to, dense_major_row(record, sizes, to == to_monitoring, &
                                                            report%printing%names == member_names, point))
               if (to == to_monitoring) call add_iterate(report, record, sizes, point)
            end do
         type is (minor_record_t)
            do to = to_advisory, to_monitoring
               if (.not. report%printing%minors(to)) cycle
               call add_log_row(report, to, minor_row(record, to == to_monitoring, .true.))
            end do
         type is (subproblem_record_t)
            if (report%printing%subproblem_vectors()) then
               call add_subproblem_vectors(report%lines, to_monitoring, sizes, subproblem, &
                                           report%printing%subproblem_diagonals())
               call interrupt_log(report, to_monitoring)
            end if
            if (.not. report%printing%subproblems) cycle
            call add_subproblem_tables(report%lines, to_advisory, sizes, settings, record, subproblem, &
                                       distance_title(report%printing))
            call interrupt_log(report, to_advisory)
         type is (missing_record_t)
            if (record%gradient_entries_set == record%gradient_entries .and. &
                record%jacobian_entries_set == record%jacobian_entries) cycle
            if (.not. report%printing%checks) cycle
            call add_missing(report%lines, to_advisory, record)
            call interrupt_log(report, to_advisory)
         type is (check_record_t)
            if (.not. report%printing%checks) cycle
            call report%checks%add(record, report%lines)
            call interrupt_log(report, to_advisory)
         end select
      end do
   end subroutine report_dense_journal

   pure subroutine add_log_row(report, to, row)
      type(dense_report_t), intent(inout) :: report
      integer, intent(in) :: to
      type(row_t), intent(in) :: row
      call add_row(report%lines, to, row, report%heading(to))
      if (report%printing%one_stream) report%heading = row%heading
   end subroutine add_log_row

   !> The next row of a log will need its heading again.
   pure subroutine interrupt_log(report, to)
      type(dense_report_t), intent(inout) :: report
      integer, intent(in) :: to
      report%heading(to) = ""
      if (report%printing%one_stream) report%heading = ""
   end subroutine interrupt_log

   pure subroutine add_iterate(report, record, sizes, point)
      type(dense_report_t), intent(inout) :: report
      type(major_record_t), intent(in) :: record
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_point_t), intent(in) :: point
      if (report%printing%levels%major_level < 20) return
      associate (lines => report%lines, to => to_monitoring, last_linear => sizes%n + sizes%nclin)
         call lines%add_heading(to, " Objective value" // scientific(record%objective, 6, 15))
         if (sizes%ncnln > 0) call lines%add(to, " Norm of the violations" // scientific(point%violation_norm, 6, 15))
         call add_vector(lines, to, "Variables", point%values(:sizes%n))
         call add_vector(lines, to, "Linear constraints", point%values(sizes%n + 1:last_linear))
         call add_vector(lines, to, "Nonlinear constraints", point%values(last_linear + 1:))
         if (report%printing%levels%major_level >= 30) then
            call add_vector(lines, to, "Diagonals of T", point%t_diagonal)
            call add_vector(lines, to, "Diagonals of R", point%r_diagonal)
         end if
      end associate
      call interrupt_log(report, to_monitoring)
   end subroutine add_iterate

   pure subroutine close_dense_report(report, sizes, settings, result, point)
      type(dense_report_t), intent(inout) :: report
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      type(dense_point_t), intent(in) :: point
      character(len=:), allocatable :: opening
      call report%checks%close(report%lines)
      if (.not. report%printing%ending) return
      associate (lines => report%lines, to => to_advisory)
         opening = " Exit from " // trim(report%routine) // " after"
         call lines%add_heading(to, opening // whole(result%major_iterations, 6) // " major iterations,")
         call lines%add(to, repeat(" ", len(opening)) // whole(result%minor_iterations, 6) // " minor iterations.")
         if (report%printing%solution .and. result%status /= status_out_of_memory) then
            call add_dense_tables(lines, to, sizes, settings, point, result%evaluated, distance_title(report%printing))
         end if
         call lines%add_heading(to, " Exit " // trim(report%routine) // " - " // verdict(result, settings%settings_t))
         call lines%add_paragraph(to, " ", advice(result, settings%settings_t))
         if (.not. result%evaluated) return
         call lines%add_heading(to, " Final objective value =" // objective_field(result%objective))
      end associate
   end subroutine close_dense_report
end module pynag_dense_report
