!> The solution of a QP subproblem in the terms of the dense routines, and its printout. Its variables are the search
!> direction, and its general constraints the linear ones followed by the linearised ones.
module pynag_dense_subproblem
   use pynag_kinds, only: wp, no_bound, is_bound
   use pynag_memory, only: reserve
   use pynag_qp_settings, only: at_lower, at_upper
   use pynag_records, only: subproblem_record_t
   use pynag_text, only: as_text
   use pynag_dense_resolution, only: dense_sizes_t, dense_settings_t
   use pynag_lines, only: lines_t, line_length
   use pynag_fields, only: whole, objective_field
   use pynag_dense_point, only: dense_point_t, engine_index, count_working_set, below_lower, above_upper, inactive, &
                                on_lower, on_upper, on_equality
   use pynag_dense_tables, only: add_vector, add_dense_tables
   implicit none (type, external)
   private
   public :: take_subproblem, add_subproblem_tables, add_subproblem_vectors
contains
   pure subroutine take_subproblem(point, sizes, settings, record, failed)
      type(dense_point_t), intent(out) :: point
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      type(subproblem_record_t), intent(in) :: record
      logical, intent(inout) :: failed
      integer :: j, k
      call reserve(point%values, sizes%total(), failed)
      call reserve(point%lower, sizes%total(), failed)
      call reserve(point%upper, sizes%total(), failed)
      call reserve(point%clamda, sizes%total(), failed)
      call reserve(point%istate, sizes%total(), failed)
      if (failed) return
      do k = 1, sizes%total()
         j = engine_index(sizes, k)
         point%values(k) = record%p(j)
         point%lower(k) = merge(record%lower(j), -no_bound, is_bound(record%lower(j)))
         point%upper(k) = merge(record%upper(j), no_bound, is_bound(record%upper(j)))
         point%istate(k) = state_of(record%p(j), record%lower(j), record%upper(j), record%state(j), &
                                    settings%minor_feasibility_tolerance*(1 + abs(record%p(j))))
         point%clamda(k) = merge(0.0_wp, record%multipliers(j), point%istate(k) == inactive)
      end do
      call count_working_set(point, sizes)
   end subroutine take_subproblem

   !> A nonbasic variable that rests between its bounds is not in the working set.
   pure integer function state_of(value, lower, upper, held, tolerance) result(state)
      real(wp), intent(in) :: value, lower, upper, tolerance
      integer, intent(in) :: held
      state = inactive
      if (held == at_lower .or. held == at_upper) then
         if (value <= lower + tolerance) state = on_lower
         if (value >= upper - tolerance .and. (state == inactive .or. held == at_upper)) state = on_upper
      end if
      if (lower == upper) state = on_equality
      if (value < lower - tolerance) state = below_lower
      if (value > upper + tolerance) state = above_upper
   end function state_of

   pure subroutine add_subproblem_tables(lines, to, sizes, settings, record, point, distance_title)
      type(lines_t), intent(inout) :: lines
      integer, intent(in) :: to
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_settings_t), intent(in) :: settings
      type(subproblem_record_t), intent(in) :: record
      type(dense_point_t), intent(in) :: point
      character(len=*), intent(in) :: distance_title
      type(dense_settings_t) :: shifted
      shifted = settings
      shifted%infinite_bound = no_bound  ! a finite bound can be further from x than the caller's infinity is from 0
      call lines%add_heading(to, " Solution of the QP subproblem at major iteration " // as_text(record%iteration))
      call add_dense_tables(lines, to, dense_sizes_t(sizes%n, sizes%nclin + sizes%ncnln), shifted, point, .true., &
                            distance_title)
      call lines%add_heading(to, " QP objective value =" // objective_field(record%objective) // &
                             "   Minor iterations" // whole(record%minors, 6))
   end subroutine add_subproblem_tables

   !> The diagonals need the point's working set.
   pure subroutine add_subproblem_vectors(lines, to, sizes, point, diagonals)
      type(lines_t), intent(inout) :: lines
      integer, intent(in) :: to
      type(dense_sizes_t), intent(in) :: sizes
      type(dense_point_t), intent(in) :: point
      logical, intent(in) :: diagonals
      integer, parameter :: per_line = 15
      character(len=line_length) :: text
      integer :: first
      call lines%add(to, "")
      call add_vector(lines, to, "QP search direction", point%values(:sizes%n))
      call add_vector(lines, to, "QP constraint values", point%values(sizes%n + 1:))
      call add_vector(lines, to, "QP multipliers", point%clamda)
      call lines%add(to, " QP constraint status")
      do first = 1, sizes%total(), per_line
         write (text, "(*(i5))") point%istate(first:min(first + per_line - 1, sizes%total()))
         call lines%add(to, text)
      end do
      if (.not. diagonals) return
      call add_vector(lines, to, "Diagonals of the QP's T", point%t_diagonal)
      call add_vector(lines, to, "Diagonals of the QP's R", point%r_diagonal)
   end subroutine add_subproblem_vectors
end module pynag_dense_subproblem
