!> The problem as `use pynag` states it, and its translation to the engine's form: checks, ordering and the cost row.
module pynag_user_problem
   use, intrinsic :: iso_fortran_env, only: int64
   use pynag_kinds, only: wp
   use pynag_memory, only: reserve, copy
   use pynag_sparse_matrix, only: sparse_matrix_t, shape_matrix
   use pynag_problem, only: engine_problem_t => problem_t
   use pynag_text, only: as_text
   use pynag_data_checks, only: fault_length, check_range, check_finite, check_bounds, element
   implicit none (type, external)
   private
   public :: problem_t, layout_t, translate, infinity, length, check_length

   real(wp), parameter :: infinity = huge(1.0_wp)

   !> Optimise  f(x) + cost x  subject to  lower <= x <= upper,  constraint_lower <= c(x) <= constraint_upper  and
   !> linear_lower <= A x <= linear_upper. Only x must be set: an array that is not allocated means "none".
   type :: problem_t
      real(wp), allocatable :: x(:)  !< the start
      real(wp), allocatable :: lower(:), upper(:), cost(:)
      !> f and c depend on so many leading variables only; negative for all, 0 for a linear program.
      integer :: nonlinear_variables = -1
      real(wp), allocatable :: constraint_lower(:), constraint_upper(:)
      !> The positions of the Jacobian's entries, in any order. Without them it is dense, column after column.
      integer, allocatable :: jacobian_rows(:), jacobian_columns(:)
      real(wp), allocatable :: linear_lower(:), linear_upper(:)
      integer, allocatable :: linear_rows(:), linear_columns(:)  !< the entries of A, in any order
      real(wp), allocatable :: linear_values(:)
      !> The positions of the entries of the Lagrangian's Hessian, each pair once, in either triangle and any order.
      !> With them the solver asks for second derivatives.
      integer, allocatable :: hessian_rows(:), hessian_columns(:)
      real(wp), allocatable :: x_scale(:)  !< the size of a typical change in each variable; else it is estimated
   end type problem_t

   !> The engine's rows are the nonlinear ones, the linear ones, and last the cost, if there is one.
   type :: layout_t
      integer :: variables = 0, nonlinear_variables = 0, constraints = 0, linear = 0
      integer, allocatable :: jacobian_source(:)  !< the engine's Jacobian entry k is the user's jacobian_source(k)
      integer, allocatable :: hessian_source(:)  !< likewise, if there is a Hessian
   end type layout_t

   !> The size of an array, or 0 if it is not allocated.
   interface length
      module procedure length_of_reals, length_of_integers
   end interface length
contains
   pure integer function length_of_reals(array) result(elements)
      real(wp), allocatable, intent(in) :: array(:)
      elements = 0
      if (allocated(array)) elements = size(array)
   end function length_of_reals

   pure integer function length_of_integers(array) result(elements)
      integer, allocatable, intent(in) :: array(:)
      elements = 0
      if (allocated(array)) elements = size(array)
   end function length_of_integers

   pure subroutine translate(given, infinite_bound, problem, layout, fault, failed)
      type(problem_t), intent(in) :: given
      real(wp), intent(in) :: infinite_bound
      type(engine_problem_t), intent(out) :: problem
      type(layout_t), intent(out) :: layout
      character(len=fault_length), intent(out) :: fault
      logical, intent(inout) :: failed
      integer :: n, rows
      n = length(given%x)
      layout%variables = n
      layout%nonlinear_variables = merge(n, given%nonlinear_variables, given%nonlinear_variables < 0)
      layout%constraints = max(length(given%constraint_lower), length(given%constraint_upper))
      layout%linear = max(length(given%linear_lower), length(given%linear_upper))
      call check_shapes(given, layout, fault)
      if (fault /= "") return

      rows = layout%constraints + layout%linear
      if (allocated(given%cost)) then
         rows = rows + 1
         problem%objective_row = rows
      end if
      problem%objective_variables = layout%nonlinear_variables
      problem%nonlinear_rows = layout%constraints
      if (layout%constraints > 0) problem%jacobian_variables = layout%nonlinear_variables
      call reserve(problem%lower, n + rows, failed)
      call reserve(problem%upper, n + rows, failed)
      if (failed) return
      problem%lower(:) = -infinity
      problem%upper(:) = infinity
      call place_bounds("", given%lower, given%upper, 0, n, infinite_bound, problem, fault)
      call place_bounds("constraint_", given%constraint_lower, given%constraint_upper, n, layout%constraints, &
                        infinite_bound, problem, fault)
      call place_bounds("linear_", given%linear_lower, given%linear_upper, n + layout%constraints, layout%linear, &
                        infinite_bound, problem, fault)
      if (fault == "") call build_matrix(given, rows, problem, layout, fault, failed)
      if (fault == "" .and. length(given%hessian_rows) > 0) call build_hessian(given, problem, layout, fault, failed)
   end subroutine translate

   pure subroutine check_shapes(given, layout, fault)
      type(problem_t), intent(in) :: given
      type(layout_t), intent(in) :: layout
      character(len=fault_length), intent(out) :: fault
      fault = ""
      if (layout%variables == 0) then
         fault = "x, the start, has not been set"
         return
      end if
      call check_finite("x", given%x, 1, fault)
      call check_range("nonlinear_variables", layout%nonlinear_variables, min(layout%constraints, 1), &
                       layout%variables, "at most size(x), and at least 1 with nonlinear constraints,", fault)
      if (allocated(given%cost)) then
         call check_length("cost", size(given%cost), layout%variables, fault)
         call check_finite("cost", given%cost, 1, fault)
      end if
      if (allocated(given%x_scale)) then
         call check_length("x_scale", size(given%x_scale), layout%variables, fault)
         call check_finite("x_scale", given%x_scale, 1, fault)
         if (fault == "") then
            if (any(given%x_scale <= 0)) fault = "x_scale must be positive"
         end if
      end if
      call check_length("jacobian_columns", length(given%jacobian_columns), length(given%jacobian_rows), fault)
      call check_length("hessian_columns", length(given%hessian_columns), length(given%hessian_rows), fault)
      call check_length("linear_columns", length(given%linear_columns), length(given%linear_rows), fault)
      call check_length("linear_values", length(given%linear_values), length(given%linear_rows), fault)
      if (allocated(given%linear_values)) call check_finite("linear_values", given%linear_values, 1, fault)
      call check_indices("jacobian_rows", given%jacobian_rows, layout%constraints, fault)
      call check_indices("jacobian_columns", given%jacobian_columns, layout%nonlinear_variables, fault)
      call check_indices("linear_rows", given%linear_rows, layout%linear, fault)
      call check_indices("linear_columns", given%linear_columns, layout%variables, fault)
      call check_indices("hessian_rows", given%hessian_rows, layout%nonlinear_variables, fault)
      call check_indices("hessian_columns", given%hessian_columns, layout%nonlinear_variables, fault)
      if (fault /= "") return
      if (jacobian_entries(given, layout) + length(given%linear_rows) + layout%variables + layout%constraints + &
          layout%linear >= huge(1)) then
         fault = "the problem is too large for 32-bit indices"
         if (.not. allocated(given%jacobian_rows)) fault = trim(fault) // " with a dense Jacobian: give jacobian_rows"
      end if
   end subroutine check_shapes

   pure integer(int64) function jacobian_entries(given, layout) result(entries)
      type(problem_t), intent(in) :: given
      type(layout_t), intent(in) :: layout
      entries = int(layout%constraints, int64)*layout%nonlinear_variables
      if (allocated(given%jacobian_rows)) entries = size(given%jacobian_rows)
   end function jacobian_entries

   pure subroutine check_length(name, found, expected, fault)
      character(len=*), intent(in) :: name
      integer, intent(in) :: found, expected
      character(len=fault_length), intent(inout) :: fault
      if (fault /= "" .or. found == expected) return
      fault = name // " has " // as_text(found) // " elements, but needs " // as_text(expected)
   end subroutine check_length

   pure subroutine check_indices(name, indices, highest, fault)
      character(len=*), intent(in) :: name
      integer, allocatable, intent(in) :: indices(:)
      integer, intent(in) :: highest
      character(len=fault_length), intent(inout) :: fault
      integer :: k
      if (fault /= "" .or. .not. allocated(indices)) return
      k = findloc(indices < 1 .or. indices > highest, .true., 1)
      if (k > 0) fault = element(name, k) // " = " // as_text(indices(k)) // ", but it must be from 1 to " // &
                         as_text(highest)
   end subroutine check_indices

   pure subroutine place_bounds(prefix, lower, upper, before, bounds, infinite_bound, problem, fault)
      character(len=*), intent(in) :: prefix
      real(wp), allocatable, intent(in) :: lower(:), upper(:)
      integer, intent(in) :: before, bounds
      real(wp), intent(in) :: infinite_bound
      type(engine_problem_t), intent(inout) :: problem
      character(len=fault_length), intent(inout) :: fault
      if (allocated(lower)) call check_length(prefix // "lower", size(lower), bounds, fault)
      if (allocated(upper)) call check_length(prefix // "upper", size(upper), bounds, fault)
      if (fault /= "") return
      associate (l => problem%lower(before + 1:before + bounds), u => problem%upper(before + 1:before + bounds))
         if (allocated(lower)) l = lower
         if (allocated(upper)) u = upper
         call check_bounds(prefix // "lower", prefix // "upper", l, u, infinite_bound, fault)
      end associate
   end subroutine place_bounds

   !> The entries are numbered: the Jacobian's, A's, and then the cost's. So in each column the nonlinear rows lead.
   pure subroutine build_matrix(given, rows, problem, layout, fault, failed)
      type(problem_t), intent(in) :: given
      integer, intent(in) :: rows
      type(engine_problem_t), intent(inout) :: problem
      type(layout_t), intent(inout) :: layout
      character(len=fault_length), intent(inout) :: fault
      logical, intent(inout) :: failed
      integer, allocatable :: row(:), column(:), source(:)
      integer :: in_jacobian, before_cost, entries, repeated, k, taken
      in_jacobian = int(jacobian_entries(given, layout))
      before_cost = in_jacobian + length(given%linear_rows)
      entries = before_cost + length(given%cost)
      call reserve(row, entries, failed)
      call reserve(column, entries, failed)
      call reserve(layout%jacobian_source, in_jacobian, failed)
      if (failed) return
      do k = 1, entries
         if (k > before_cost) then
            row(k) = rows
            column(k) = k - before_cost
         else if (k > in_jacobian) then
            row(k) = layout%constraints + given%linear_rows(k - in_jacobian)
            column(k) = given%linear_columns(k - in_jacobian)
         else if (allocated(given%jacobian_rows)) then
            row(k) = given%jacobian_rows(k)
            column(k) = given%jacobian_columns(k)
         else
            row(k) = mod(k - 1, layout%constraints) + 1
            column(k) = (k - 1)/layout%constraints + 1
         end if
      end do
      call compress(row, column, rows, layout%variables, problem%matrix, source, repeated, failed)
      if (failed) return
      if (repeated > 0) fault = duplicate("jacobian", repeated)
      if (repeated > in_jacobian) fault = duplicate("linear", repeated - in_jacobian)
      taken = 0
      do k = 1, entries
         if (source(k) > before_cost) then
            problem%matrix%value(k) = given%cost(source(k) - before_cost)
         else if (source(k) > in_jacobian) then
            problem%matrix%value(k) = given%linear_values(source(k) - in_jacobian)
         else
            taken = taken + 1
            layout%jacobian_source(taken) = source(k)
         end if
      end do
   end subroutine build_matrix

   !> Every entry moves to the lower triangle, where (i, j) and (j, i) are seen to be the same.
   pure subroutine build_hessian(given, problem, layout, fault, failed)
      type(problem_t), intent(in) :: given
      type(engine_problem_t), intent(inout) :: problem
      type(layout_t), intent(inout) :: layout
      character(len=fault_length), intent(inout) :: fault
      logical, intent(inout) :: failed
      integer, allocatable :: row(:), column(:)
      integer :: repeated
      call copy(row, given%hessian_rows, failed)
      call copy(column, given%hessian_columns, failed)
      if (failed) return
      row(:) = max(row, given%hessian_columns)
      column(:) = min(column, given%hessian_rows)
      call compress(row, column, layout%nonlinear_variables, layout%nonlinear_variables, problem%hessian, &
                    layout%hessian_source, repeated, failed)
      if (repeated > 0) fault = duplicate("hessian", repeated)
   end subroutine build_hessian

   pure character(len=fault_length) function duplicate(matrix, entry) result(fault)
      character(len=*), intent(in) :: matrix
      integer, intent(in) :: entry
      fault = element(matrix // "_rows", entry) // " and " // element(matrix // "_columns", entry) // &
              " duplicate an earlier entry"
   end function duplicate

   !> A stable counting sort by column into a matrix of zeros, whose entry k is the given entry source(k).
   !> repeated is a given entry whose position an earlier one has, or 0.
   pure subroutine compress(row, column, rows, columns, a, source, repeated, failed)
      integer, intent(in) :: row(:), column(:), rows, columns
      type(sparse_matrix_t), intent(inout) :: a
      integer, allocatable, intent(out) :: source(:)
      integer, intent(out) :: repeated
      logical, intent(inout) :: failed
      integer, allocatable :: next(:), latest_column(:)
      integer :: j, k
      repeated = 0
      call shape_matrix(a, rows, columns, size(row), failed)
      call reserve(source, size(row), failed)
      call reserve(next, columns, failed)
      call reserve(latest_column, rows, failed)
      if (failed) return
      a%value(:) = 0
      do k = 1, size(row)
         next(column(k)) = next(column(k)) + 1
      end do
      do j = 1, columns
         a%start(j + 1) = a%start(j) + next(j)
      end do
      next(:) = a%start(:columns)
      do k = 1, size(row)
         a%row(next(column(k))) = row(k)
         source(next(column(k))) = k
         next(column(k)) = next(column(k)) + 1
      end do
      do k = 1, size(row)
         if (latest_column(a%row(k)) == column(source(k))) repeated = source(k)
         latest_column(a%row(k)) = column(source(k))
      end do
   end subroutine compress
end module pynag_user_problem
