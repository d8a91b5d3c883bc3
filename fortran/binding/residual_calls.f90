!> What a model's solve exchanges with Python when its objective is half a sum of squares.
module pynag_residual_calls
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, c_double
   use pynag_memory, only: reserve, copy
   use pynag_problem, only: result_t
   use pynag_status, only: status_out_of_memory
   use pynag_model_solve, only: model_result
   use pynag_handle, only: handle_t, handle_at
   implicit none (type, external)
   private
contains
   !> Before the first step: the kind of objective, and a limit on its values that does not count differences.
   subroutine declare_residuals(address, trial_limit) bind(c, name="pynag_declare_residuals")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: trial_limit
      type(handle_t), pointer :: handle
      handle => handle_at(address)
      handle%model_solve%settings%trial_limit = trial_limit
      call reserve(handle%model_solve%residuals, 0, handle%model_solve%failed)
   end subroutine declare_residuals

   !> The residuals, or their dense Jacobian by columns. Each has the same length every time.
   subroutine put_residuals(address, is_jacobian, length, values) bind(c, name="pynag_put_residuals")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: is_jacobian, length
      real(c_double), intent(in) :: values(length)
      type(handle_t), pointer :: handle
      handle => handle_at(address)
      associate (solve => handle%model_solve)
         if (is_jacobian /= 0) then
            call copy(solve%residual_jacobian, values, solve%failed)
         else
            call copy(solve%residuals, values, solve%failed)
            solve%model%residuals = length
         end if
      end associate
   end subroutine put_residuals

   !> Of the sparse Jacobian, as the engine has it; -1 if it has none.
   subroutine count_residual_entries(address, entries) bind(c, name="pynag_count_residual_entries")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(out) :: entries
      type(handle_t), pointer :: handle
      handle => handle_at(address)
      entries = -1
      if (handle%model_solve%failed) return
      associate (pattern => handle%model_solve%relay%problem%residual_pattern)
         if (allocated(pattern%start)) entries = pattern%entries()
      end associate
   end subroutine count_residual_entries

   !> At the current iterate, or the final one. What was never evaluated stays as it is. A sparse Jacobian has its
   !> column starts and then its rows in pattern, counted from 0.
   subroutine read_residuals(address, m, residuals, entries, jacobian, length, pattern, failed) &
      bind(c, name="pynag_read_residuals")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: m, entries, length
      real(c_double), intent(inout) :: residuals(m), jacobian(entries)
      integer(c_int), intent(inout) :: pattern(length)
      integer(c_int), intent(out) :: failed
      type(handle_t), pointer :: handle
      type(result_t) :: result
      handle => handle_at(address)
      associate (a => handle%model_solve%relay%problem%residual_pattern)
         if (length > 0) pattern(:a%columns + 1) = a%start(:a%columns + 1) - 1
         if (length > 0) pattern(a%columns + 2:) = a%row(:entries) - 1
      end associate
      call model_result(handle%model_solve, result)
      failed = merge(1, 0, result%status == status_out_of_memory)
      if (failed /= 0 .or. .not. (result%evaluated .and. allocated(result%residual_jacobian))) return
      residuals = result%residuals
      if (result%differentiated .and. size(result%residual_jacobian) == entries) jacobian = result%residual_jacobian
   end subroutine read_residuals
end module pynag_residual_calls
