!> Seeded random trials of the sparse LDL' and the KKT step solver. `kkt_checks KIND TRIALS` prints one line of
!> figures for each trial, all computed with dense algebra.
module kkt_trials
   use pynag_kinds, only: wp, no_bound, is_bound
   use pynag_lapack, only: dsyev
   use pynag_sparse_matrix, only: sparse_matrix_t
   use pynag_ldl, only: ldl_t, continue_analysis, is_analysed, begin_factors, continue_factors, is_factorised, &
                        offer_plan, too_negative
   use pynag_ldl_packed_plan, only: pack_plan
   use pynag_ldl_factors, only: factor_entries
   use pynag_ldl_solve, only: low_rank_t, prepare_solves, solve_factored
   use pynag_qp_settings, only: qp_settings_t, at_lower, at_upper, superbasic
   use pynag_quadratic, only: sparse_quadratic_t
   use pynag_subproblem, only: subproblem_t, step_t, qp_running
   use pynag_kkt_solver, only: kkt_solver_t, solve_by_kkt
   implicit none (type, external)
   private
   public :: try_factors, try_halt, try_mesh, try_mesh_rows, try_subproblem
contains
   real(wp) function uniform()
      call random_number(uniform)
   end function uniform

   integer function between(low, high)
      integer, intent(in) :: low, high
      between = low + int(uniform()*(high - low + 1))
   end function between

   !> Small integers make ties and exact dependence likely.
   function random_matrix(rows, columns, density, whole) result(a)
      integer, intent(in) :: rows, columns
      real(wp), intent(in) :: density
      logical, intent(in) :: whole
      real(wp) :: a(rows, columns), chance(rows, columns)
      call random_number(a)
      call random_number(chance)
      a = merge(4*a - 2, 0.0_wp, chance < density)
      if (whole) a = anint(a)
   end function random_matrix

   function compressed(a, below_diagonal) result(s)
      real(wp), intent(in) :: a(:, :)
      logical, intent(in) :: below_diagonal
      type(sparse_matrix_t) :: s
      logical :: taken(size(a, 1))
      integer :: i, j
      s = sparse_matrix_t(size(a, 1), size(a, 2), [1], [integer ::], [real(wp) ::])
      do j = 1, size(a, 2)
         taken = a(:, j) /= 0 .and. [(i > j .or. .not. below_diagonal, i=1, size(a, 1))]
         s%row = [s%row, pack([(i, i=1, size(a, 1))], taken)]
         s%value = [s%value, pack(a(:, j), taken)]
         s%start = [s%start, size(s%row) + 1]
      end do
   end function compressed

   function eigenvalues(a) result(values)
      real(wp), intent(in) :: a(:, :)
      real(wp) :: values(size(a, 1)), copy(size(a, 1), size(a, 1)), work(10*size(a, 1) + 1)
      integer :: info
      copy = a
      if (size(a) > 0) call dsyev("N", "L", size(a, 1), copy, size(a, 1), values, work, size(work), info)
   end function eigenvalues

   !> An indefinite matrix with zeros on its diagonal, a dense row, removed variables and a low-rank term.
   !> Prints the backward error, the error in the inertia, and the least eigenvalue in magnitude. With offered, the
   !> plan is packed and perhaps damaged first: it also prints whether it was, and whether it was taken.
   subroutine try_factors(offered)
      logical, intent(in) :: offered
      real(wp), allocatable :: k(:, :), v(:, :), signs(:), diagonal(:), scale(:), b(:), x(:), spectrum(:)
      integer, allocatable :: kept(:), packed(:)
      type(sparse_matrix_t) :: lower
      type(ldl_t) :: ldl, earlier
      type(low_rank_t) :: term
      real(wp) :: work
      integer :: halt, places(2)
      logical :: failed, damaged, taken
      integer :: n, j
      n = between(1, merge(160, 20, uniform() < 0.3_wp))
      k = random_matrix(n, n, merge(0.3_wp, 2.0_wp/n, uniform() < 0.3_wp), .false.)
      if (uniform() < 0.3_wp) k(1, :) = [(uniform(), j=1, n)]
      do j = 2, n
         k(j, j - 1) = 1 + uniform()
      end do
      k = k + transpose(k)
      diagonal = [(merge(0.0_wp, 4*uniform() - 2, mod(j, 2) == 0), j=1, n)]
      scale = [(merge(0.0_wp, 0.5_wp + uniform(), mod(j, 14) == 0), j=1, n)]
      v = random_matrix(n, between(0, 1)*between(1, 4), 1.0_wp, .false.)
      signs = [((-1.0_wp)**j, j=1, size(v, 2))]
      b = [(uniform(), j=1, n)]
      lower = compressed(k, .true.)
      failed = .false.
      work = 0
      damaged = .false.
      if (offered) then
         call continue_analysis(earlier, lower, n + 1, work, 1.0e12_wp, failed)
         call pack_plan(earlier%plan, packed, failed)
         places = [between(1, size(packed)), between(1, size(packed))]
         if (uniform() < 0.7_wp) damaged = packed(places(1)) /= packed(places(2))
         if (damaged) packed(places) = packed(places(2:1:-1))
         call offer_plan(ldl, lower, packed, failed)
      end if
      taken = is_analysed(ldl)
      do while (.not. is_analysed(ldl))
         call continue_analysis(ldl, lower, n + 1, work, 1.0e3_wp, failed)
      end do
      call begin_factors(ldl, scale, 0.1_wp, 0)
      do while (.not. is_factorised(ldl))
         call continue_factors(ldl, diagonal, lower%value, 1.0e3_wp, huge(1.0_wp), halt, failed)
      end do
      call prepare_solves(term, ldl, v, signs, failed)
      x = b
      call solve_factored(term, ldl, x)
      do j = 1, n
         k(j, j) = diagonal(j)
      end do
      kept = pack([(j, j=1, n)], scale /= 0)
      spectrum = eigenvalues(k(kept, kept))
      k = k + matmul(v*spread(signs, 1, n), transpose(v))
      print *, maxval(merge(abs(matmul(k, x) - b), abs(x), scale /= 0))/(n*maxval(abs(k))*maxval(abs(x))), &
         term%negative - count(eigenvalues(k(kept, kept)) < 0), minval(abs(spectrum)), &
         pack(merge(1, 0, [damaged, taken]), offered)
   end subroutine try_factors

   !> A banded KKT matrix whose H may be indefinite. Prints whether the factorisation halted, the share of its pivots
   !> that were taken, and the negative eigenvalues beyond the rows.
   subroutine try_halt()
      real(wp), allocatable :: k(:, :), diagonal(:)
      type(sparse_matrix_t) :: lower
      type(ldl_t) :: ldl
      real(wp) :: work, least
      integer :: n, m, i, j, halt
      logical :: failed
      m = between(1, 50)
      n = 2*m + 2
      least = -4*uniform()**3
      allocate (k(n + m, n + m), source=0.0_wp)
      do i = 1, m
         k(n + i, 2*i - 1:2*i + 2) = [(2*uniform() - 1, j=1, 4)]
         k(2*i, 2*i - 1) = uniform()/4
      end do
      k = k + transpose(k)
      lower = compressed(k, .true.)
      diagonal = [(least + 2*uniform() + 0.1_wp, j=1, n), (-1.0e-9_wp, j=1, m)]
      failed = .false.
      work = 0
      call continue_analysis(ldl, lower, n + 1, work, 1.0e12_wp, failed)
      call begin_factors(ldl, [(1.0_wp, j=1, n + m)], 0.01_wp, first_row=n + 1)
      call continue_factors(ldl, diagonal, lower%value, 1.0e12_wp, 1.0e12_wp, halt, failed)
      do j = 1, n + m
         k(j, j) = diagonal(j)
      end do
      print *, merge(1, 0, halt == too_negative), real(ldl%factors%steps)/(n + m), count(eigenvalues(k) < 0) - m
   end subroutine try_halt

   !> The Laplacian of a cubic grid, less a multiple of I. Its eigenvalues are known. Prints whether it was dissected,
   !> the entries of its factors, the residual, the error in the inertia, and how often the work paused.
   subroutine try_mesh(side)
      integer, intent(in) :: side
      real(wp), parameter :: diagonal = 5.7_wp, pi = acos(-1.0_wp)
      real(wp), allocatable :: x(:), residual(:), wave(:)
      type(sparse_matrix_t) :: lower
      type(ldl_t) :: ldl
      type(low_rank_t) :: term
      real(wp) :: work, none(0, 0)
      integer :: halt
      logical :: failed
      integer :: n, i, j, k, pauses
      n = side**3
      lower = sparse_matrix_t(n, n, [(1, j=0, n)], [(0, j=1, 3*n)], [(-1.0_wp, j=1, 3*n)])
      do j = 1, n
         lower%start(j + 1) = lower%start(j)
         do k = 0, 2
            if (mod((j - 1)/side**k, side) == side - 1) cycle
            lower%row(lower%start(j + 1)) = j + side**k
            lower%start(j + 1) = lower%start(j + 1) + 1
         end do
      end do
      failed = .false.
      work = 0
      do while (.not. is_analysed(ldl))
         call continue_analysis(ldl, lower, n + 1, work, 1.0e6_wp, failed)
      end do
      call begin_factors(ldl, [(1.0_wp, j=1, n)], 0.01_wp, 0)
      pauses = 0
      do while (.not. is_factorised(ldl))
         call continue_factors(ldl, [(diagonal, j=1, n)], lower%value, 1.0e6_wp, huge(1.0_wp), halt, failed)
         pauses = pauses + 1
      end do
      call prepare_solves(term, ldl, none, [real(wp) ::], failed)
      residual = [(uniform(), j=1, n)]
      x = residual
      call solve_factored(term, ldl, x)
      residual = residual - diagonal*x
      do j = 1, n
         associate (below => lower%row(lower%start(j):lower%start(j + 1) - 1))
            residual(j) = residual(j) + sum(x(below))
            residual(below) = residual(below) + x(j)
         end associate
      end do
      wave = [(2*cos(j*pi/(side + 1)), j=1, side)]
      print *, merge(1, 0, ldl%plan%dissected), factor_entries(ldl%factors), maxval(abs(residual))/maxval(abs(x)), &
         term%negative - count([(((wave(i) + wave(j) + wave(k) > diagonal, i=1, side), j=1, side), k=1, side)]), pauses
   end subroutine try_mesh

   !> [0 A; A 0] for the Laplacian A of a cubic grid: no variable or row is a pivot alone. Prints whether it was
   !> dissected, its work over that of the plan, and the error in the inertia.
   subroutine try_mesh_rows(side)
      integer, intent(in) :: side
      type(sparse_matrix_t) :: a
      type(ldl_t) :: ldl
      real(wp) :: work
      integer :: n, i, j, k, way, halt
      logical :: failed
      n = side**3
      a = sparse_matrix_t(2*n, 2*n, [(1, j=0, 2*n)], [(0, j=1, 7*n)], [(-1.0_wp, j=1, 7*n)])
      do j = 1, n
         i = a%start(j)
         a%row(i) = n + j
         a%value(i) = 6
         do k = 0, 2
            do way = -1, 1, 2
               if (any(mod((j - 1)/side**k, side) + way == [-1, side])) cycle
               i = i + 1
               a%row(i) = n + j + way*side**k
            end do
         end do
         a%start(j + 1:) = i + 1
      end do
      failed = .false.
      work = 0
      call continue_analysis(ldl, a, n + 1, work, 1.0e15_wp, failed)
      call begin_factors(ldl, [(1.0_wp, j=1, 2*n)], 0.01_wp, 0)
      call continue_factors(ldl, [(0.0_wp, j=1, 2*n)], a%value, 1.0e15_wp, 1.0e15_wp, halt, failed)
      print *, merge(1, 0, ldl%plan%dissected), ldl%work/ldl%plan%work, ldl%factors%negative - n
   end subroutine try_mesh_rows

   !> Constraints that a known point satisfies, many of them exactly, and some twice.
   subroutine make_constraints(n, m, boxed, a, qp)
      integer, intent(in) :: n, m
      logical, intent(in) :: boxed
      real(wp), allocatable, intent(out) :: a(:, :)
      type(subproblem_t), intent(out) :: qp
      real(wp) :: point(n + m)
      integer :: j
      a = random_matrix(m, n, min(0.7_wp, 4.0_wp/n), uniform() < 0.5_wp)
      if (m > 1 .and. uniform() < 0.3_wp) a(m, :) = 2*a(1, :)
      point(:n) = [(between(-2, 2), j=1, n)]
      point(n + 1:) = matmul(a, point(:n))
      qp%lower = point - [(between(0, 2), j=1, n + m)]
      qp%upper = point + [(between(0, 2), j=1, n + m)]
      do j = merge(n + 1, 1, boxed), n + m
         if (uniform() < 0.3_wp) qp%lower(j) = -no_bound
         if (uniform() < 0.3_wp) qp%upper(j) = no_bound
      end do
      qp%cost = [(between(-5, 5), j=1, n)]
      qp%optimality_tolerance = 1.0e-10_wp
   end subroutine make_constraints

   subroutine make_hessian(kind, n, dense, h)
      character(len=*), intent(in) :: kind
      integer, intent(in) :: n
      real(wp), allocatable, intent(out) :: dense(:, :)
      type(sparse_quadratic_t), intent(out) :: h
      real(wp), allocatable :: root(:, :)
      integer :: j
      h%order = merge(between(0, n), n, kind == "singular")
      root = random_matrix(n, n, min(0.6_wp, 2.0_wp/n), .true.)
      root(h%order + 1:, :) = 0
      if (kind == "unbounded") root(n, :) = 0
      dense = matmul(root, transpose(root))
      if (kind == "nonconvex") dense = root + transpose(root)
      do j = 1, n
         if (all(kind /= ["singular ", "unbounded", "nonconvex"])) dense(j, j) = dense(j, j) + 0.1_wp
      end do
      h%convex = kind /= "nonconvex" .and. uniform() < 0.5_wp
      h%diagonal = [(dense(j, j), j=1, h%order)]
      h%off_diagonal = compressed(dense(:h%order, :h%order), .true.)
      if (kind /= "low-rank") return
      ! One BFGS update, whose second term would make H singular without the first.
      h%convex = .true.
      h%rank = 2
      h%signs = [1, -1]
      root = random_matrix(n, 1, 1.0_wp, .false.)
      h%vectors = reshape([root, matmul(dense, root)/sqrt(sum(root*matmul(dense, root)))], [n, 2])
      dense = dense + matmul(h%vectors*spread(h%signs, 1, n), transpose(h%vectors))
   end subroutine make_hessian

   !> Prints the status, the errors in feasibility, stationarity, complementarity, states and curvature,
   !> the least eigenvalue of the reduced Hessian, the shift, and the iterations of a second solve from the first.
   subroutine try_subproblem(kind)
      character(len=*), intent(in) :: kind
      real(wp), allocatable :: a(:, :), dense(:, :), factor(:)
      type(subproblem_t) :: qp
      type(sparse_quadratic_t) :: h
      type(kkt_solver_t) :: solver
      type(step_t) :: step
      real(wp) :: errors(6), shift
      integer :: n, m, j, status
      n = between(1, merge(70, 6, uniform() < 0.3_wp))
      m = between(merge(2, 0, kind == "infeasible" .or. kind == "elastic"), 3*n/2 + 1)
      call make_constraints(n, m, kind == "singular" .or. kind == "nonconvex", a, qp)
      call make_hessian(kind, n, dense, h)
      qp%nonlinear_variables = h%order
      select case (kind)
      case ("infeasible", "elastic")
         a(1, :) = sum(a(2:, :), 1)
         qp%upper(n + 2:) = min(qp%upper(n + 2:), matmul(abs(a(2:, :)), [(2.0_wp, j=1, n)]))
         qp%lower(n + 1) = sum(qp%upper(n + 2:)) + 10.0_wp**between(-3, 0)
         qp%upper(n + 1) = merge(no_bound, qp%lower(n + 1), uniform() < 0.5_wp)
         qp%elastic = kind == "elastic"
         qp%nonlinear_rows = between(merge(1, 0, qp%elastic), m)
         qp%elastic_weight = [(10.0_wp**between(-1, 5), j=1, m)]
      case ("unbounded")
         qp%cost(n) = -1
         qp%upper(n) = no_bound
         where (a(:, n) > 0) qp%upper(n + 1:) = no_bound
         where (a(:, n) < 0) qp%lower(n + 1:) = -no_bound
      case ("scaled")
         factor = [(2.0_wp**between(-12, 12), j=1, m)]
         a = a*spread(factor, 2, n)
         where (is_bound(qp%lower(n + 1:))) qp%lower(n + 1:) = factor*qp%lower(n + 1:)
         where (is_bound(qp%upper(n + 1:))) qp%upper(n + 1:) = factor*qp%upper(n + 1:)
      end select
      qp%matrix = compressed(a, .false.)
      call solve(solver, qp, h, .false., step)
      status = step%status
      shift = sum(solver%added)
      do j = 1, h%order
         dense(j, j) = dense(j, j) + solver%added(j)
      end do
      call judge(qp, a, dense, step, errors)
      call solve(solver, qp, h, .true., step)
      print *, status, errors, shift, step%iterations
   end subroutine try_subproblem

   subroutine solve(solver, qp, h, warm, step)
      type(kkt_solver_t), intent(inout) :: solver
      type(subproblem_t), intent(in) :: qp
      type(sparse_quadratic_t), intent(in) :: h
      logical, intent(in) :: warm
      type(step_t), intent(inout) :: step
      type(qp_settings_t) :: settings
      step%warm = warm
      do
         call solve_by_kkt(solver, qp, h, settings, step)
         if (step%status /= qp_running) exit
      end do
   end subroutine solve

   subroutine judge(qp, a, dense, step, errors)
      type(subproblem_t), intent(in) :: qp
      real(wp), intent(in) :: a(:, :), dense(:, :)
      type(step_t), intent(in) :: step
      real(wp), intent(out) :: errors(6)
      real(wp) :: activity(size(step%p)), weight(size(step%p)), norm(size(step%p)), excess(size(step%p)), dual_size
      real(wp), allocatable :: held(:, :)
      integer :: n, j
      n = size(a, 2)
      associate (x => step%p(:n), z => step%multipliers)
         activity = [x, matmul(a, x)]
         norm = [(1.0_wp, j=1, n), merge(maxval(abs(a), 2), 1.0_wp, any(a /= 0, 2))]*(1 + maxval(abs(x)))
         weight = no_bound
         if (qp%elastic) weight(n + 1:n + qp%nonlinear_rows) = qp%elastic_weight(:qp%nonlinear_rows)
         excess = max(qp%lower - activity, activity - qp%upper, 0.0_wp)/norm
         dual_size = 1 + maxval(abs(z)*norm)
         errors(1) = max(maxval(merge(0.0_wp, excess, is_bound(weight))), maxval(abs(step%p - activity)/norm))
         errors(2) = maxval(abs(qp%cost + matmul(dense, x) - z(:n) - matmul(z(n + 1:), a)))/dual_size
         errors(3) = max(maxval(min(abs(z)*norm/dual_size, &
                                    merge(activity - qp%lower, qp%upper - activity, z > 0)/norm)), &
                         maxval(min(excess, (weight - abs(z))/dual_size)), maxval(abs(z) - weight)/dual_size)
         errors(4) = count(step%state(:n) == at_lower .and. x /= qp%lower(:n)) + &
                     count(step%state(:n) == at_upper .and. x /= qp%upper(:n))
         errors(5) = abs(step%curvature - dot_product(x, matmul(dense, x)))/(1 + abs(step%curvature))
      end associate
      ! A large penalty on the active constraints leaves the reduced Hessian's eigenvalues as the least.
      held = a*spread(merge(1/norm(n + 1:), 0.0_wp, step%state(n + 1:) < superbasic), 2, n)
      held = dense + 1.0e10_wp*matmul(transpose(held), held)
      do j = 1, n
         if (step%state(j) < superbasic) held(j, j) = held(j, j) + 1.0e10_wp
      end do
      errors(6) = minval(eigenvalues(held))
   end subroutine judge
end module kkt_trials

program kkt_checks
   use kkt_trials, only: try_factors, try_halt, try_mesh, try_mesh_rows, try_subproblem
   implicit none (type, external)
   character(len=20) :: kind, text
   integer :: trials, trial, length, j
   call get_command_argument(1, kind)
   call get_command_argument(2, text)
   read (text, *) trials
   call random_seed(size=length)
   do trial = 1, trials
      call random_seed(put=[(7919*trial + 104729*j, j=1, length)])
      if (kind == "factors" .or. kind == "plans") then
         call try_factors(offered=kind == "plans")
      else if (kind == "halt") then
         call try_halt()
      else if (kind == "mesh-rows") then
         call try_mesh_rows(20)
      else if (kind == "mesh") then
         call try_mesh(16*trial)
      else
         call try_subproblem(trim(kind))
      end if
   end do
end program kkt_checks
