!> The printed output of a sparse solve, as lines, for pynag_relay to drive. There is no I/O here.
!>
!> After each call send report%lines%items(1:count)%text, trimmed, to their %destination (pynag_lines) and set
!> report%lines%count to 0. printing%monitoring_unit matters here only by its sign: negative means no monitoring file.
!> one_stream says that both destinations are the same, in which case the long forms replace the summaries.
module pynag_sparse_report
   use pynag_journal, only: journal_t, minor_record_t, factor_record_t, crash_record_t, scale_record_t
   use pynag_records, only: major_record_t, check_record_t, missing_record_t
   use pynag_problem, only: problem_t, result_t
   use pynag_settings, only: settings_t, goal_maximize
   use pynag_status, only: status_out_of_memory
   use pynag_resolution, only: printing_t
   use pynag_lines, only: lines_t, to_advisory, to_monitoring, line_length
   use pynag_fields, only: whole, objective_field
   use pynag_sparse_parameters, only: add_parameters
   use pynag_check_log, only: add_missing, add_directional_check, check_row
   use pynag_rows, only: row_t, add_row
   use pynag_iteration_log, only: major_row, minor_row
   use pynag_statistics, only: add_matrix_statistics, add_scales, add_crash, add_factorization
   use pynag_sparse_tables, only: add_summary_tables, add_long_tables, name_length
   use pynag_outcome, only: verdict, advice
   implicit none (type, external)
   private
   public :: report_t, open_report, report_journal, close_report, name_length

   type :: report_t
      private
      type(lines_t), public :: lines
      character(len=16) :: routine = ""
      type(printing_t) :: printing
      logical :: sent_to(to_advisory:to_monitoring) = .false.
      logical :: nonlinear_rows = .false., nonlinear = .false.
      logical :: maximized_lp = .false.  !< the engine's minor iterations then lower the objective's negative
      character(len=name_length), allocatable :: names(:)
      character(len=line_length) :: heading(to_advisory:to_monitoring) = ""  !< of the table that is under way
   end type report_t
contains
   pure subroutine open_report(report, routine, printing, one_stream, problem, settings, warm, names)
      type(report_t), intent(out) :: report
      character(len=*), intent(in) :: routine
      type(printing_t), intent(in) :: printing
      logical, intent(in) :: one_stream, warm
      type(problem_t), intent(in) :: problem
      type(settings_t), intent(in) :: settings
      character(len=name_length), intent(in), optional :: names(:)  !< n + m
      integer :: to, status
      report%routine = routine
      report%printing = printing
      report%sent_to(to_monitoring) = printing%monitoring_unit >= 0
      report%sent_to(to_advisory) = .not. (one_stream .and. report%sent_to(to_monitoring))
      report%nonlinear_rows = problem%nonlinear_rows > 0
      report%nonlinear = report%nonlinear_rows .or. problem%objective_variables > 0
      report%maximized_lp = settings%goal == goal_maximize .and. .not. report%nonlinear
      if (printing%major_level < 1) return
      if (present(names)) then
         allocate (report%names, source=names, stat=status)
         if (status /= 0) call report%lines%add(to_advisory, " There is no memory for the names; numbers replace them.")
      end if
      to = first_destination(report)
      call report%lines%add_heading(to, " *** " // routine)
      call add_parameters(report%lines, to, problem, settings, printing, warm)
      if (wants_statistics(report)) call add_matrix_statistics(report%lines, problem, settings%infinite_bound)
   end subroutine open_report

   !> Where the parameters and the derivative checks go: the advisory unit, under either of its names.
   pure integer function first_destination(report)
      type(report_t), intent(in) :: report
      first_destination = merge(to_advisory, to_monitoring, report%sent_to(to_advisory))
   end function first_destination

   pure logical function wants_statistics(report)
      type(report_t), intent(in) :: report
      wants_statistics = report%printing%major_level >= 20 .and. report%sent_to(to_monitoring)
   end function wants_statistics

   pure subroutine report_journal(report, journal)
      type(report_t), intent(inout) :: report
      type(journal_t), intent(in) :: journal
      type(minor_record_t) :: minor
      type(row_t) :: row
      integer :: k, to
      do k = 1, journal%count
         select type (record => journal%slots(k)%record)
         type is (major_record_t)
            if (report%printing%major_level < 5) cycle
            do to = to_advisory, to_monitoring
               if (.not. report%sent_to(to)) cycle
               row = major_row(record, to == to_monitoring, report%nonlinear_rows, report%nonlinear)
               call add_row(report%lines, to, row, report%heading(to))
            end do
         type is (minor_record_t)
            if (report%printing%minor_level < 1) cycle
            minor = record
            if (report%maximized_lp .and. .not. minor%elastic) minor%objective = 0 - minor%objective
            do to = to_advisory, to_monitoring
               if (.not. report%sent_to(to)) cycle
               row = minor_row(minor, to == to_monitoring, report%nonlinear)
               call add_row(report%lines, to, row, report%heading(to))
            end do
         type is (missing_record_t)
            if (report%printing%major_level >= 1) call add_missing(report%lines, first_destination(report), record)
            report%heading(first_destination(report)) = ""
         type is (check_record_t)
            if (report%printing%major_level < 1) cycle
            to = first_destination(report)
            if (record%column == 0) then
               call add_directional_check(report%lines, to, record)
            else
               call add_row(report%lines, to, check_row(record), report%heading(to))
            end if
         type is (factor_record_t)
            if (wants_statistics(report)) call add_factorization(report%lines, record)
            report%heading(to_monitoring) = ""
         type is (crash_record_t)
            if (wants_statistics(report)) call add_crash(report%lines, record)
            report%heading(to_monitoring) = ""
         type is (scale_record_t)
            if (wants_statistics(report)) call add_scales(report%lines, record)
            report%heading(to_monitoring) = ""
         end select
      end do
   end subroutine report_journal

   pure subroutine close_report(report, problem, settings, result)
      type(report_t), intent(inout) :: report
      type(problem_t), intent(in) :: problem
      type(settings_t), intent(in) :: settings
      type(result_t), intent(in) :: result
      integer :: to
      associate (level => report%printing%major_level, lines => report%lines)
         if (level < 1) return
         if ((level < 5 .or. level >= 10) .and. result%status /= status_out_of_memory) then
            if (report%sent_to(to_advisory)) call add_summary_tables(lines, problem, settings, result, report%names)
            if (report%sent_to(to_monitoring)) call add_long_tables(lines, problem, settings, result, report%names)
         end if
         do to = to_advisory, to_monitoring
            if (.not. report%sent_to(to)) cycle
            call lines%add_heading(to, " Exit " // trim(report%routine) // " - " // verdict(result, settings))
            call lines%add_paragraph(to, " ", advice(result, settings))
            call lines%add(to, "")
            if (result%evaluated .or. .not. report%nonlinear) then
               call lines%add(to, " Final objective value =" // objective_field(result%objective))
            end if
            call lines%add(to, " Major iterations" // whole(result%major_iterations, 10) // &
                           "    Minor iterations" // whole(result%minor_iterations, 10))
            if (report%nonlinear) call lines%add(to, " Objective calls " // whole(result%objective_calls, 10) // &
                                                 "    Constraint calls" // whole(result%constraint_calls, 10))
            if (result%hessian_probes > 0) then
               call lines%add(to, " Gradient calls  " // &
                              whole(max(result%gradient_calls, result%jacobian_calls), 10) // &
                              "    Hessian probes  " // whole(result%hessian_probes, 10))
            end if
         end do
      end associate
   end subroutine close_report
end module pynag_sparse_report
