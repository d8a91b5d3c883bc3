!> A safeguarded search on a merit function phi(step), by cubic interpolation where the slopes are known and by
!> quadratic interpolation elsewhere. While verdict is searching, the caller gives judge_trial phi at step.
module pynag_bracket
   use pynag_kinds, only: wp
   implicit none (type, external)
   private
   public :: search_t, start_search, judge_trial, reject_trial, is_flat, searching, step_found, no_decrease

   integer, parameter :: searching = 0, step_found = 1, no_decrease = 2
   real(wp), parameter :: loose = 0.9_wp  ! a tolerance
   real(wp), parameter :: armijo = 1.0e-4_wp  ! share of the predicted decrease that we insist on
   real(wp), parameter :: expansion = 4
   integer, parameter :: most_trials = 40

   type :: sample_t
      real(wp) :: step = 0, phi = 0, slope = 0
      logical :: has_phi = .false., has_slope = .false.  ! otherwise the slope is an estimate
   end type sample_t

   type :: search_t
      integer :: verdict = searching
      real(wp) :: step = 0  !< the next trial
      logical :: improved = .false.  !< the latest trial is the best so far
      logical :: within_noise = .false.  !< the best one lowered phi by no more than its rounding error
      integer :: trials = 0
      type(sample_t) :: best
      type(sample_t), private :: origin, other  ! a minimiser lies between best and other, once bracketed
      logical, private :: bracketed = .false., lenient = .false., newton = .false.
      real(wp), private :: longest = 0, shortest = 0, tolerance = 0, noise = 0
   end type search_t
contains
   !> Seeks a step in [shortest, longest] with |phi'| <= tolerance |phi'(0)|. noise bounds the error in phi.
   !> A lenient search does not go back from a step that overshoots, so long as it gave a sufficient decrease.
   !> A Newton step has its minimum at 1. The search goes on towards that while phi bears it out.
   pure subroutine start_search(s, phi, slope, first, shortest, longest, tolerance, noise, lenient, newton)
      type(search_t), intent(out) :: s
      real(wp), intent(in) :: phi, slope, first, shortest, longest, tolerance, noise
      logical, intent(in) :: lenient, newton
      s%origin = sample_t(0.0_wp, phi, slope, .true., .true.)
      s%best = s%origin
      s%step = first
      s%shortest = shortest
      s%longest = longest
      s%tolerance = tolerance
      s%noise = noise
      s%lenient = lenient
      s%newton = newton
   end subroutine start_search

   !> The trial point is of no use: the functions have no values there, or it is too infeasible.
   pure subroutine reject_trial(s, share)
      type(search_t), intent(inout) :: s
      real(wp), intent(in) :: share  !< of the way there that the next trial goes
      s%improved = .false.
      s%bracketed = .true.
      s%other = sample_t(step=s%step)
      if (s%best%step > 0 .and. s%trials >= 3) then
         s%verdict = step_found
      else
         call propose(s, s%best%step + share*(s%step - s%best%step))
      end if
   end subroutine reject_trial

   !> Noise could account for the change in phi at this trial, and for the one that was predicted.
   pure logical function is_flat(s, phi)
      type(search_t), intent(in) :: s
      real(wp), intent(in) :: phi
      is_flat = abs(phi - s%origin%phi) <= s%noise .and. -s%step*s%origin%slope <= 10*s%noise
   end function is_flat

   pure subroutine judge_trial(s, phi, slope)
      type(search_t), intent(inout) :: s
      real(wp), intent(in) :: phi
      real(wp), intent(in), optional :: slope
      type(sample_t) :: trial, previous
      logical :: flat
      trial = sample_t(s%step, phi, 0.0_wp, .true., present(slope))
      previous = s%best
      flat = is_flat(s, phi)
      if (present(slope)) then
         trial%slope = slope
      else if (.not. flat) then
         trial%slope = estimated_slope(s, trial)
      end if
      s%improved = phi - s%origin%phi <= armijo*s%step*s%origin%slope .and. phi < s%best%phi
      ! Where rounding hides the change in phi, the slopes still tell that it fell (Hager and Zhang, 2005).
      if (flat) s%improved = trial%slope <= -(1 - 2*armijo)*s%origin%slope .or. s%origin%slope >= 0
      if (.not. s%improved) then
         s%other = trial
         s%bracketed = .true.
      else
         s%best = trial
         s%within_noise = flat
         if (is_accurate(s, trial)) then
            s%verdict = step_found
            return
         end if
         if (trial%slope*(trial%step - previous%step) > 0) then
            s%other = previous
            s%bracketed = .true.
         end if
      end if
      if (s%best%step > 0 .and. s%bracketed .and. (s%trials >= 8 .or. (s%lenient .and. s%trials >= 1))) then
         s%verdict = step_found
      else if (s%bracketed) then
         call propose(s, interpolate(s))
      else
         call propose(s, extrapolate(s, previous))
      end if
   end subroutine judge_trial

   !> The slope of the parabola through the origin's data and the trial's value. If the best point so far is close to
   !> the trial, it is that of the cubic through its value too, which an accurate search needs in order to converge.
   pure real(wp) function estimated_slope(s, trial) result(slope)
      type(search_t), intent(in) :: s
      type(sample_t), intent(in) :: trial
      real(wp) :: chord, best_chord, gap
      chord = (trial%phi - s%origin%phi)/trial%step - s%origin%slope
      slope = s%origin%slope + 2*chord
      gap = trial%step - s%best%step
      if (gap == 0 .or. abs(gap) > trial%step/2) return
      best_chord = (s%best%phi - s%origin%phi)/s%best%step - s%origin%slope
      slope = slope + (chord - best_chord*(trial%step/s%best%step))*(trial%step/gap)
   end function estimated_slope

   pure logical function is_accurate(s, trial)
      type(search_t), intent(in) :: s
      type(sample_t), intent(in) :: trial
      is_accurate = abs(trial%slope) <= -s%tolerance*s%origin%slope .or. s%origin%slope >= 0
      if (is_on_course(s, trial)) is_accurate = .false.
      if (trial%slope > 0 .and. (s%lenient .or. s%within_noise)) is_accurate = .true.
      ! Within the noise each trial costs a gradient.
      if (s%within_noise .and. trial%has_slope .and. trial%slope >= loose*s%origin%slope) is_accurate = .true.
      if (trial%slope <= 0 .and. trial%step >= s%longest) is_accurate = .true.
   end function is_accurate

   !> The slope falls as that of a parabola with its minimum at 1.
   pure logical function is_on_course(s, trial)
      type(search_t), intent(in) :: s
      type(sample_t), intent(in) :: trial
      real(wp), parameter :: misfit = 0.01_wp
      is_on_course = s%newton .and. trial%step < 1 .and. .not. s%bracketed .and. &
                     abs(trial%slope - (1 - trial%step)*s%origin%slope) < -misfit*trial%step*s%origin%slope
   end function is_on_course

   pure subroutine propose(s, step)
      type(search_t), intent(inout) :: s
      real(wp), intent(in) :: step
      s%trials = s%trials + 1
      s%step = step
      if (s%trials < most_trials .and. abs(step - s%best%step) >= s%shortest) return
      s%verdict = merge(step_found, no_decrease, s%best%step > 0)
   end subroutine propose

   !> The share t of the way from a to b at which the interpolant of their data has its minimum; huge if it has none.
   pure real(wp) function minimizer(a, b, cubic) result(t)
      type(sample_t), intent(in) :: a, b
      logical, intent(in) :: cubic
      real(wp) :: start, finish, rise, second, third, magnitude, discriminant
      start = a%slope*(b%step - a%step)
      finish = b%slope*(b%step - a%step)
      rise = b%phi - a%phi
      magnitude = max(abs(start), abs(finish), abs(rise), tiny(1.0_wp))
      third = merge((start + finish - 2*rise)/magnitude, 0.0_wp, cubic)
      second = (rise - start)/magnitude - third
      discriminant = second**2 - 3*third*start/magnitude
      t = huge(1.0_wp)
      if (discriminant < 0) return
      if (second + sqrt(discriminant) > 1.0e-100_wp) t = -start/magnitude/(second + sqrt(discriminant))
   end function minimizer

   pure real(wp) function interpolate(s) result(step)
      type(search_t), intent(in) :: s
      real(wp) :: t, quadratic
      t = 0.5_wp
      if (s%other%has_phi) then
         t = min(minimizer(s%best, s%other, s%best%has_slope .and. s%other%has_slope), 1.0_wp)
         ! A steep wall draws the cubic's minimum outwards, and the parabola's inwards.
         quadratic = minimizer(s%best, s%other, .false.)
         if (s%other%phi > s%best%phi .and. quadratic < t) t = (t + quadratic)/2
         t = min(max(t, merge(0.01_wp, 0.1_wp, s%other%has_slope)), merge(0.5_wp, 0.9_wp, s%best%step == 0))
      end if
      step = s%best%step + t*(s%other%step - s%best%step)
   end function interpolate

   !> The reach grows with each trial, so that an unbounded ray is soon found out.
   pure real(wp) function extrapolate(s, previous) result(step)
      type(search_t), intent(in) :: s
      type(sample_t), intent(in) :: previous
      real(wp) :: t
      t = huge(1.0_wp)
      if (s%best%slope > previous%slope) t = previous%slope/(previous%slope - s%best%slope)
      t = min(max(t, 1.1_wp), expansion*2**min(s%trials, 5))
      step = min(previous%step + t*(s%best%step - previous%step), s%longest)
      if (is_on_course(s, s%best)) step = 1
   end function extrapolate
end module pynag_bracket
