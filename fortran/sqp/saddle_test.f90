!> First derivatives cannot tell a minimiser from a saddle. Where the solve has not seen the curvature, this probes the
!> Lagrangian along directions that keep the active constraints to first order, and looks for a fall.
module pynag_saddle_test
   use pynag_kinds, only: wp, no_bound
   use pynag_memory, only: reserve
   use pynag_dense, only: largest
   use pynag_sparse_matrix, only: copy_matrix
   use pynag_qp_settings, only: qp_settings_t, superbasic
   use pynag_journal, only: journal_t
   use pynag_subproblem, only: subproblem_t, step_t, qp_running, qp_optimal, qp_truncated, qp_out_of_memory
   use pynag_quadratic, only: quadratic_t, sparse_quadratic_t
   use pynag_chain, only: chain_t
   use pynag_formulation, only: scatter
   use pynag_evaluator, only: evaluator_t, start_evaluation, want_values
   use pynag_context, only: context_t, lagrangian_noise
   implicit none (type, external)
   private
   public :: saddle_test_t, has_doubtful_curvature, has_weak_constraint

   real(wp), parameter :: reach = 0.1_wp  ! of the extents: far enough for a fall of third order to show
   real(wp), parameter :: near = 1.0e-4_wp  ! so near its limit, a constraint bars the way as an active one does
   real(wp), parameter :: weak = 10, clear_fall = 10  ! times the optimality tolerance
   integer, parameter :: many = 1000  ! variables: on a finer mesh every multiplier is smaller
   integer, parameter :: neighbours = 8  ! that are compared with each variable, to notice a symmetry
   !> The probes: the doubtful variables all one way, and with every other one turned back, and then all that are free.
   integer, parameter :: forward = 1, backward = 2, across = 3

   type :: saddle_test_t
      logical :: found = .false.  !< the Lagrangian is lower at the evaluator's trial point
      logical :: pausing = .false.  !< it is to be called again
      integer, private :: probe = 0
      logical, private :: waiting = .false.
      type(subproblem_t), private :: cone
      type(step_t), private :: step
      type(chain_t), private :: chain
      type(sparse_quadratic_t), private :: identity
   contains
      procedure, non_overridable :: advance
   end type saddle_test_t
contains
   !> Of variable or row j: its value, and the change in it that a step of the extents could make.
   pure subroutine locate(c, j, value, extent)
      type(context_t), intent(in) :: c
      integer, intent(in) :: j
      real(wp), intent(out) :: value, extent
      if (j <= c%model%n) then
         value = c%point%x(j)
         extent = c%scaling%extent(j)
      else
         value = c%point%rows(j - c%model%n)
         extent = max(c%scaling%spread(j - c%model%n), c%scaling%row(j - c%model%n))
      end if
   end subroutine locate

   !> Its multiplier holds it.
   pure logical function is_held(c, j)
      type(context_t), intent(in) :: c
      integer, intent(in) :: j
      real(wp) :: value, extent
      call locate(c, j, value, extent)
      is_held = c%model%lower(j) == c%model%upper(j) .or. (c%state(j) < superbasic .and. &
                abs(c%multipliers(j))*extent*max(1, c%model%n/many) > &
                weak*c%settings%major_optimality_tolerance*c%scaling%objective)
   end function is_held

   pure logical function is_on_weak_bound(c, j)
      type(context_t), intent(in) :: c
      integer, intent(in) :: j
      is_on_weak_bound = c%point%x(j) == c%model%lower(j) .or. c%point%x(j) == c%model%upper(j)
      if (is_on_weak_bound) is_on_weak_bound = .not. is_held(c, j)
   end function is_on_weak_bound

   pure logical function has_weak_constraint(c)
      type(context_t), intent(in) :: c
      integer :: j
      real(wp) :: value, extent
      do j = 1, c%model%n + c%model%m
         call locate(c, j, value, extent)
         has_weak_constraint = min(value - c%model%lower(j), c%model%upper(j) - value) <= near**2*extent
         if (has_weak_constraint) has_weak_constraint = .not. is_held(c, j)
         if (has_weak_constraint) return
      end do
      has_weak_constraint = .false.
   end function has_weak_constraint

   !> It could move at no cost to first order, and rests on a bound or where it started.
   pure logical function is_doubtful(c, j)
      type(context_t), intent(in) :: c
      integer, intent(in) :: j
      is_doubtful = is_on_weak_bound(c, j)
      if (c%point%x(j) == c%model%start(j)) is_doubtful = .not. is_held(c, j)
   end function is_doubtful

   !> Second derivatives have needed a shift; or there are none, and the steps cannot have spanned the free directions,
   !> as they were too few or have kept two variables equal.
   pure logical function has_unseen_directions(c) result(has)
      type(context_t), intent(in) :: c
      integer :: j
      if (c%measured) then
         has = c%step%shift > 0
         return
      end if
      has = c%step%superbasics > c%iteration .and. .not. c%second_order
      associate (x => c%point%x, order => c%model%nonlinear_variables)
         do j = 1, merge(order - 1, 0, c%step%superbasics > 0)
            if (has) return
            if (c%state(j) >= superbasic) has = any(abs(x(j + 1:min(j + neighbours, order))) == abs(x(j)))
         end do
      end associate
   end function has_unseen_directions

   !> An objective that has shown no slope at several points is taken to be constant.
   pure logical function has_doubtful_curvature(c) result(has)
      type(context_t), intent(in) :: c
      integer :: j
      has = .false.
      if (c%model%sense == 0 .or. (c%scaling%variation == 0 .and. c%iteration > 0)) return
      has = has_unseen_directions(c)
      do j = 1, c%model%nonlinear_variables
         if (has) return
         has = is_doubtful(c, j)
      end do
   end function has_doubtful_curvature

   !> To be called again while it is pausing or the evaluator is busy. h is the Hessian of the last subproblem.
   subroutine advance(test, c, h, evaluator, failed)
      class(saddle_test_t), intent(inout) :: test
      type(context_t), intent(in) :: c
      class(quadratic_t), intent(in) :: h
      type(evaluator_t), intent(inout) :: evaluator
      logical, intent(inout) :: failed
      type(journal_t) :: unread
      logical :: convex
      if (test%probe == 0) then
         test%found = .false.
         call examine_hessian(c, h, convex, failed)
         if (convex .or. failed) return
         call begin(test, c, failed)
      end if
      test%found = test%waiting .and. evaluator%defined
      if (test%found) test%found = has_fallen(c, evaluator)
      test%waiting = .false.
      do while (.not. (failed .or. test%found))
         if (.not. test%pausing) then
            test%probe = test%probe + 1
            if (test%probe > across) exit
            call aim(test%cone, c, test%probe)
            if (all(test%cone%cost == 0)) cycle
            test%step%p = 0
         end if
         ! The shifted Hessian is least where its curvature was most negative, so it turns the step that way.
         if (test%probe == across .and. c%measured) then
            call test%chain%solve(test%cone, h, unread, test%step)
         else
            call test%chain%solve(test%cone, test%identity, unread, test%step)
         end if
         failed = test%step%status == qp_out_of_memory
         test%pausing = test%step%status == qp_running
         if (test%pausing) return
         if (all(test%step%status /= [qp_optimal, qp_truncated])) cycle
         if (test%probe /= across .or. .not. c%measured) then
            if (largest(test%step%p(:test%identity%order)) < near*largest(test%cone%cost)) cycle
         end if
         call place_probe(c, test%step%p, evaluator%trial%x)
         test%waiting = any(evaluator%trial%x /= c%point%x)
         if (test%waiting) call start_evaluation(evaluator, c%model, want_values)
         if (test%waiting) return
      end do
      test%probe = 0
   end subroutine advance

   !> Second derivatives settle the doubt if each doubtful variable's own curvature outweighs its links with the others.
   !> If they had a shift, every variable that is not held must do so, and by more than that.
   pure subroutine examine_hessian(c, h, convex, failed)
      type(context_t), intent(in) :: c
      class(quadratic_t), intent(in) :: h
      logical, intent(out) :: convex
      logical, intent(inout) :: failed
      real(wp), allocatable :: links(:)
      integer :: j, k
      convex = .false.
      if (.not. c%measured) return
      call reserve(links, h%order, failed)
      if (failed) return
      select type (h)
      type is (sparse_quadratic_t)
         associate (s => h%off_diagonal)
            do j = 1, s%columns
               do k = s%start(j), s%start(j + 1) - 1
                  links(j) = links(j) + abs(s%value(k))
                  links(s%row(k)) = links(s%row(k)) + abs(s%value(k))
               end do
            end do
         end associate
         do j = 1, h%order
            if (h%diagonal(j) > links(j) + c%step%shift) cycle
            if (is_doubtful(c, j) .or. (c%step%shift > 0 .and. .not. is_held(c, j))) return
         end do
         convex = .true.
      end select
   end subroutine examine_hessian

   !> The cone of the steps that keep the held constraints where they are, and do not cross the others that are near.
   subroutine begin(test, c, failed)
      type(saddle_test_t), intent(out) :: test
      type(context_t), intent(in) :: c
      logical, intent(inout) :: failed
      type(qp_settings_t) :: settings
      real(wp) :: value, extent
      integer :: j
      associate (cone => test%cone, model => c%model)
         cone%nonlinear_variables = model%nonlinear_variables
         cone%optimality_tolerance = near**2
         call copy_matrix(c%qp%matrix, cone%matrix, failed)
         call reserve(cone%cost, model%n, failed)
         call reserve(cone%lower, model%n + model%m, failed)
         call reserve(cone%upper, model%n + model%m, failed)
         call reserve(cone%elastic_weight, model%m, failed)
         call reserve(test%identity%diagonal, model%nonlinear_variables, failed)
         if (failed) return
         call test%chain%begin(model%n, model%m, model%objective_row, settings, .true., c%state, test%step, failed)
         test%identity%order = model%nonlinear_variables
         test%identity%diagonal = 1
         do j = 1, model%n + model%m
            if (is_held(c, j)) cycle
            call locate(c, j, value, extent)
            if (value - model%lower(j) > near*extent) cone%lower(j) = -no_bound
            if (model%upper(j) - value > near*extent) cone%upper(j) = no_bound
         end do
      end associate
   end subroutine begin

   !> The cost pulls the variables of this probe inwards, or else in no simple proportion. The last probe is at right
   !> angles to the way that the solve has come.
   pure subroutine aim(cone, c, probe)
      type(subproblem_t), intent(inout) :: cone
      type(context_t), intent(in) :: c
      integer, intent(in) :: probe
      real(wp) :: pull, along, length
      integer :: j, two_sided
      cone%cost = 0
      if (probe == across .and. .not. has_unseen_directions(c)) return
      two_sided = 0
      along = 0
      length = 0
      do j = 1, c%model%nonlinear_variables
         if (cone%lower(j) == cone%upper(j)) cycle
         if (probe /= across .and. .not. is_doubtful(c, j)) cycle
         pull = scatter(j, 7)*c%scaling%extent(j)
         if (probe /= across) pull = abs(pull)
         if (probe == backward .and. mod(two_sided, 2) == 0) pull = -pull
         if (cone%lower(j) == 0) pull = abs(pull)
         if (cone%upper(j) == 0) pull = -abs(pull)
         if (cone%lower(j) /= 0 .and. cone%upper(j) /= 0) two_sided = two_sided + 1
         cone%cost(j) = -pull
         along = along + cone%cost(j)*(c%point%x(j) - c%model%start(j))
         length = length + (c%point%x(j) - c%model%start(j))**2
      end do
      if (probe == backward .and. two_sided == 0) cone%cost = 0
      if (probe /= across .or. length < 1.0e-100_wp .or. c%measured) return
      where (cone%cost /= 0) cone%cost = cone%cost - (along/length)*(c%point%x - c%model%start)
   end subroutine aim

   !> As far along p as the reach, the bounds and the linearised rows allow.
   pure subroutine place_probe(c, p, x)
      type(context_t), intent(in) :: c
      real(wp), intent(in) :: p(:)
      real(wp), intent(out) :: x(:)
      real(wp) :: length, value, extent, room
      integer :: j
      length = 1.0e50_wp
      do j = 1, size(p)
         call locate(c, j, value, extent)
         room = merge(c%model%upper(j) - value, value - c%model%lower(j), p(j) > 0)
         if (room <= near*extent) cycle
         if (j <= c%model%nonlinear_variables) room = min(room, reach*extent)
         if (room < length*abs(p(j))) length = room/abs(p(j))
      end do
      if (length == 1.0e50_wp) length = 0
      x = min(max(c%point%x + length*p(:size(x)), c%model%lower(:size(x))), c%model%upper(:size(x)))
   end subroutine place_probe

   !> By more than the error in optimality and the noise can explain.
   pure logical function has_fallen(c, evaluator)
      type(context_t), intent(in) :: c
      type(evaluator_t), intent(in) :: evaluator
      real(wp) :: rise
      associate (n => c%model%n, trial => evaluator%trial)
         rise = trial%objective - c%point%objective - sum(c%multipliers(n + 1:)*(trial%rows - c%point%rows)) - &
                sum(c%multipliers(:n)*(trial%x - c%point%x))
      end associate
      has_fallen = rise < -clear_fall*(c%settings%major_optimality_tolerance*c%scaling%objective + lagrangian_noise(c))
   end function has_fallen
end module pynag_saddle_test
