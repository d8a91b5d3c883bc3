!> Obeys commands on the sparse LU, read from standard input, and prints one line of numbers for each.
!>    factor ROOK THRESHOLD DENSITY ROWS COLUMNS, then the matrix by columns: the rank, then pivots, L and U
!>    solve, then b: B^-1 b and B^-T b, by the plain solves and by the sparse ones
!>    replace J, then the column: 1 if the update stood, 0 if the matrix was factorised afresh
program lu_runner
   use pynag_kinds, only: wp
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_sparse_vector, only: sparse_vector_t, reserve_vector, put
   use pynag_lu_settings, only: lu_settings_t
   use pynag_lu, only: lu_t, factorize, solve, solve_transposed
   use pynag_lu_update, only: replace_column
   implicit none (type, external)
   character(*), parameter :: numbers = "(*(es25.16e3))"
   integer, parameter :: room_for_updates = 150
   type(lu_t) :: lu
   type(lu_settings_t) :: settings
   real(wp), allocatable :: a(:, :)
   character(80) :: line, command
   integer :: status, rows, columns, j
   logical :: rook

   do
      read (*, "(a)", iostat=status) line
      if (status /= 0) exit
      read (line, *) command
      select case (command)
      case ("factor")
         read (line, *) command, rook, settings%lu_factor_tolerance, settings%lu_density_tolerance, rows, columns
         if (allocated(a)) deallocate (a)
         allocate (a(rows, columns))
         read (*, *) a
         call factorize(lu, compressed(), settings, rook, room_for_updates)
         call print_factors()
      case ("solve")
         call print_solutions()
      case ("replace")
         read (line, *) command, j
         call replace(j)
      case default
         error stop "unknown command"
      end select
   end do
contains
   type(sparse_matrix_t) function compressed() result(s)
      integer :: i, k
      s = sparse_matrix_t(rows, columns, [1, (count(a(:, :k) /= 0) + 1, k=1, columns)], &
                          pack(spread([(i, i=1, rows)], 2, columns), a /= 0), pack(a, a /= 0))
   end function compressed

   type(sparse_vector_t) function listed(x) result(v)
      real(wp), intent(in) :: x(:)
      logical :: failed
      integer :: i
      failed = .false.
      call reserve_vector(v, size(x), failed)
      do i = 1, size(x)
         if (x(i) /= 0) call put(v, i, x(i))
      end do
   end function listed

   !> Only the listed entries, so that one missing from the list shows as an error.
   function unlisted(v) result(x)
      type(sparse_vector_t), intent(in) :: v
      real(wp) :: x(size(v%value))
      x = 0
      x(v%index(:v%count)) = v%value(v%index(:v%count))
   end function unlisted

   subroutine print_factors()
      real(wp), allocatable :: l(:, :), u(:, :)
      integer :: k, e
      associate (steps => lu%steps)
         allocate (l(rows, steps%rank), u(columns, steps%rank), source=0.0_wp)
         do k = 1, steps%rank
            l(steps%pivot_row(k), k) = 1
            u(steps%pivot_column(k), k) = steps%pivot(k)
            do e = steps%l%start(k), steps%l%start(k + 1) - 1
               l(steps%l%row(e), k) = steps%l%value(e)
            end do
            do e = steps%u%start(k), steps%u%start(k + 1) - 1
               u(steps%u%row(e), k) = steps%u%value(e)
            end do
         end do
         print numbers, real([steps%rank, steps%pivot_row(:steps%rank), steps%pivot_column(:steps%rank)], wp), l, u
      end associate
   end subroutine print_factors

   subroutine print_solutions()
      real(wp) :: b(rows), x(rows), y(rows)
      type(sparse_vector_t) :: sparse_x, sparse_y
      read (*, *) b
      x = b
      y = b
      sparse_x = listed(b)
      sparse_y = listed(b)
      call solve(lu, x)
      call solve_transposed(lu, y)
      call solve(lu, sparse_x, .false.)
      call solve_transposed(lu, sparse_y)
      print numbers, x, y, unlisted(sparse_x), unlisted(sparse_y)
   end subroutine print_solutions

   subroutine replace(column)
      integer, intent(in) :: column
      type(sparse_vector_t) :: v
      logical :: sound
      read (*, *) a(:, column)
      v = listed(a(:, column))
      call solve(lu, v, .true.)
      call replace_column(lu, column, v%value(column), settings, sound)
      if (.not. sound) call factorize(lu, compressed(), settings, rook, room_for_updates)
      print numbers, merge(1.0_wp, 0.0_wp, sound)
   end subroutine replace
end program lu_runner
