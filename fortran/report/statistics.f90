!> What print level 20 adds to the monitoring file: the matrix, its scales, the crash and the factorisations.
module pynag_statistics
   use pynag_kinds, only: wp
   use pynag_problem, only: problem_t
   use pynag_journal, only: factor_record_t, crash_record_t, scale_record_t
   use pynag_lines, only: lines_t, to_monitoring
   use pynag_fields, only: whole, scientific, fixed
   implicit none (type, external)
   private
   public :: add_matrix_statistics, add_scales, add_crash, add_factorization
contains
   pure subroutine add_matrix_statistics(lines, problem, infinite_bound)
      type(lines_t), intent(inout) :: lines
      type(problem_t), intent(in) :: problem
      real(wp), intent(in) :: infinite_bound
      real(wp) :: biggest, smallest
      integer :: n, j, k, linear_objective
      n = problem%matrix%columns
      call lines%add_heading(to_monitoring, " Matrix statistics")
      call lines%add(to_monitoring, "              Total    Normal      Free     Fixed   Bounded")
      call lines%add(to_monitoring, " Rows    " // bound_kinds(problem%lower(n + 1:), problem%upper(n + 1:)))
      call lines%add(to_monitoring, " Columns " // bound_kinds(problem%lower(:n), problem%upper(:n)))

      biggest = 0
      smallest = huge(1.0_wp)
      linear_objective = 0
      associate (a => problem%matrix)
         do j = 1, n
            do k = a%start(j), a%start(j + 1) - 1
               if (j <= problem%jacobian_variables .and. a%row(k) <= problem%nonlinear_rows) cycle
               if (a%value(k) == 0) cycle
               if (a%row(k) == problem%objective_row) then
                  linear_objective = linear_objective + 1
               else
                  biggest = max(biggest, abs(a%value(k)))
                  smallest = min(smallest, abs(a%value(k)))
               end if
            end do
         end do
         call lines%add(to_monitoring, " Elements" // whole(a%entries(), 10) // "   Density" // &
                        fixed(percent(a%entries(), real(a%rows, wp)*n), 3, 10) // &
                        "   Linear objective terms" // whole(linear_objective, 10))
      end associate
      if (biggest > 0) call lines%add(to_monitoring, " Biggest" // scientific(biggest, 4, 11) // "  Smallest" // &
                                      scientific(smallest, 4, 11) // "  (of the constant constraint elements)")
   contains
      !> Normal means one finite bound, and Bounded two that differ.
      pure character(len=50) function bound_kinds(lower, upper) result(text)
         real(wp), intent(in) :: lower(:), upper(:)
         integer :: free, equal, normal
         free = count(lower <= -infinite_bound .and. upper >= infinite_bound)
         normal = count(lower <= -infinite_bound .neqv. upper >= infinite_bound)
         equal = count(lower == upper)
         text = whole(size(lower), 10) // whole(normal, 10) // whole(free, 10) // whole(equal, 10) // &
                whole(size(lower) - normal - free - equal, 10)
      end function bound_kinds
   end subroutine add_matrix_statistics

   pure real(wp) function percent(part, total)
      integer, intent(in) :: part
      real(wp), intent(in) :: total
      percent = 100*(part/max(total, 1.0_wp))
   end function percent

   pure subroutine add_scales(lines, record)
      type(lines_t), intent(inout) :: lines
      type(scale_record_t), intent(in) :: record
      integer :: pass
      call lines%add_heading(to_monitoring, " Scaling")
      call lines%add(to_monitoring, "  Pass  Max col ratio")
      do pass = 0, record%passes
         call lines%add(to_monitoring, whole(pass, 6) // scientific(record%column_ratio(pass), 4, 15))
      end do
      call add_numbered(lines, " Row scales r(i), in a(i,j) c(j) / r(i)", record%row_scale)
      call add_numbered(lines, " Column scales c(j)", record%column_scale)
   end subroutine add_scales

   pure subroutine add_numbered(lines, title, values)
      type(lines_t), intent(inout) :: lines
      character(len=*), intent(in) :: title
      real(wp), intent(in) :: values(:)
      character(len=:), allocatable :: text
      integer :: first, k
      call lines%add_heading(to_monitoring, title)
      do first = 1, size(values), 5
         text = ""
         do k = first, min(first + 4, size(values))
            text = text // whole(k, 9) // scientific(values(k), 5, 13)
         end do
         call lines%add(to_monitoring, text)
      end do
   end subroutine add_numbered

   pure function pair(label, field) result(text)
      character(len=*), intent(in) :: label, field
      character(len=12 + len(field)) :: text
      text = "  " // label
      text(13:) = field
   end function pair

   pure subroutine add_crash(lines, record)
      type(lines_t), intent(inout) :: lines
      type(crash_record_t), intent(in) :: record
      call lines%add_heading(to_monitoring, " Crash")
      call lines%add(to_monitoring, pair("Slacks", whole(record%slacks, 7)) // &
                     pair("Free cols", whole(record%free, 7)) // pair("Preferred", whole(record%preferred, 7)))
      call lines%add(to_monitoring, pair("Unit", whole(record%unit, 7)) // pair("Double", whole(record%double, 7)) // &
                     pair("Triangle", whole(record%triangle, 7)) // pair("Pad", whole(record%pad, 7)))
   end subroutine add_crash

   pure subroutine add_factorization(lines, record)
      type(lines_t), intent(inout) :: lines
      type(factor_record_t), intent(in) :: record
      character(len=:), allocatable :: text
      associate (lu => record%lu, of_basis => .not. record%with_superbasics)
         text = pair("Factorize", whole(record%factorization, 9)) // pair("Iteration", whole(record%iteration, 9))
         if (of_basis) text = text // pair("Nonlinear", whole(record%nonlinear, 9)) // &
                              pair("Linear", whole(record%linear, 9)) // pair("Slacks", whole(record%slacks, 9))
         call lines%add_heading(to_monitoring, text)
         if (of_basis) call lines%add(to_monitoring, pair("Elems", whole(lu%entries, 9)) // &
                                      pair("Density", fixed(percent(lu%entries, real(lu%rows, wp)**2), 2, 9)))
         call lines%add(to_monitoring, pair("Compressns", whole(lu%compressions, 9)) // &
                        pair("Merit", fixed(lu%mean_merit, 2, 9)) // pair("lenL", whole(lu%l_entries, 9)) // &
                        pair("lenU", whole(lu%u_entries, 9)) // pair("Increase", &
                        fixed(percent(lu%l_entries + lu%u_entries - lu%entries, real(lu%entries, wp)), 2, 9)))
         call lines%add(to_monitoring, pair("m", whole(lu%rows, 9)) // pair("Ut", whole(lu%column_singletons, 9)) // &
                        pair("Lt", whole(lu%row_singletons, 9)) // pair("bp", whole(lu%bump, 9)))
         call lines%add(to_monitoring, pair("d1", whole(lu%columns_at_density_03, 9)) // &
                        pair("d2", whole(lu%columns_at_density_06, 9)))
         text = pair("Lmax", scientific(lu%largest_multiplier, 1, 9)) // &
                pair(merge("Bmax ", "BSmax", of_basis), scientific(lu%largest_entry, 1, 9))
         if (of_basis) text = text // pair("Umax", scientific(lu%largest_u, 1, 9))
         call lines%add(to_monitoring, text // pair("Umin", scientific(lu%smallest_pivot, 1, 9)) // &
                        pair("Growth", scientific(lu%largest_u/max(lu%largest_entry, tiny(1.0_wp)), 1, 9)))
      end associate
   end subroutine add_factorization
end module pynag_statistics
