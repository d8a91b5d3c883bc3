! Seeded problems for `use pynag` whose solutions are planted, with their entries in a random order. After each solve
! one index is damaged. Prints the worst error in x, the solves that failed, the damaged problems that were refused,
! and those that were judged wrongly.
program modern_random
   use pynag, only: wp, problem_t, result_t, point_t, solver_t, status_invalid
   implicit none (type, external)
   integer, parameter :: n = 8, rows = 3, entries = 12
   integer, parameter :: damage(*) = [0, -1, huge(1), -huge(1), rows + 1, n + 1, 1, 2, 3]
   type(problem_t) :: problem
   type(result_t) :: result
   real(wp) :: x(n), target(n), weights(entries), worst
   integer :: trial, failures, refusals, misjudged, k
   call random_init(repeatable=.true., image_distinct=.false.)
   worst = 0
   failures = 0
   refusals = 0
   misjudged = 0
   do trial = 1, 300
      call plant()
      call run()
      if (.not. result%success) failures = failures + 1
      if (result%success) worst = max(worst, maxval(abs(result%x - x)))
      k = draw(entries)
      select case (draw(4))
      case (1)
         problem%jacobian_rows(k) = damage(draw(size(damage)))
      case (2)
         problem%jacobian_columns(k) = damage(draw(size(damage)))
      case (3)
         problem%linear_rows(k) = damage(draw(size(damage)))
      case (4)
         problem%linear_columns(k) = damage(draw(size(damage)))
      end select
      call run()
      if (result%status == status_invalid) refusals = refusals + 1
      if (result%status == status_invalid .eqv. (is_pattern(problem%jacobian_rows, problem%jacobian_columns) .and. &
                                                 is_pattern(problem%linear_rows, problem%linear_columns))) then
         misjudged = misjudged + 1
      end if
   end do
   write (*, *) worst, failures, refusals, misjudged
contains
   real(wp) function uniform()
      call random_number(uniform)
   end function uniform

   integer function draw(highest)
      integer, intent(in) :: highest
      draw = 1 + int(highest*uniform())
   end function draw

   subroutine draw_pattern(row, column)
      integer, allocatable, intent(out) :: row(:), column(:)
      integer :: e
      allocate (row(entries), column(entries))
      e = 1
      do while (e <= entries)
         row(e) = draw(rows)
         column(e) = draw(n)
         if (is_pattern(row(:e), column(:e))) e = e + 1
      end do
   end subroutine draw_pattern

   logical function is_pattern(row, column)
      integer, intent(in) :: row(:), column(:)
      integer :: e
      is_pattern = all(row >= 1 .and. row <= rows .and. column >= 1 .and. column <= n) .and. &
                   all([(count(row == row(e) .and. column == column(e)) == 1, e=1, size(row))])
   end function is_pattern

   function row_sums(row, terms)
      integer, intent(in) :: row(:)
      real(wp), intent(in) :: terms(:)
      real(wp) :: row_sums(rows)
      integer :: i
      row_sums = [(sum(terms, mask=row == i), i=1, rows)]
   end function row_sums

   !> The nearest point to target, with sums of weighted squares and linear rows bounded above. All are active at x,
   !> and target is x plus their gradients there, times positive multipliers.
   subroutine plant()
      real(wp) :: pull(2*rows)
      integer :: e
      call draw_pattern(problem%jacobian_rows, problem%jacobian_columns)
      call draw_pattern(problem%linear_rows, problem%linear_columns)
      call random_number(x)
      call random_number(weights)
      call random_number(pull)
      x = x + 0.5_wp
      problem%x = [(8*uniform() - 4, e=1, n)]
      problem%linear_values = [(uniform() + 0.1_wp, e=1, entries)]
      problem%constraint_upper = row_sums(problem%jacobian_rows, weights*x(problem%jacobian_columns)**2)
      problem%linear_upper = row_sums(problem%linear_rows, problem%linear_values*x(problem%linear_columns))
      target = x
      do e = 1, entries
         associate (j => problem%jacobian_columns(e), l => problem%linear_columns(e))
            target(j) = target(j) + pull(problem%jacobian_rows(e))*2*weights(e)*x(j)
            target(l) = target(l) + pull(rows + problem%linear_rows(e))*problem%linear_values(e)
         end associate
      end do
   end subroutine plant

   subroutine run()
      type(solver_t) :: solver
      type(point_t) :: point
      call solver%begin(problem)
      do while (solver%next(point))
         point%objective = sum((point%x - target)**2)/2
         point%gradient = point%x - target
         point%constraints = row_sums(problem%jacobian_rows, weights*point%x(problem%jacobian_columns)**2)
         point%jacobian = 2*weights*point%x(problem%jacobian_columns)
      end do
      call solver%get_result(result)
   end subroutine run
end program modern_random
