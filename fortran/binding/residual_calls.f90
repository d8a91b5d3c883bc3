!> What a model's solve exchanges with Python when its objective is half a sum of squares.
module pynag_residual_calls
   use, intrinsic :: iso_c_binding, only: c_int, c_int64_t, c_double
   use pynag_memory, only: copy
   use pynag_problem, only: result_t
   use pynag_model_solve, only: model_result
   use pynag_handle, only: handle_t, handle_at
   implicit none (type, external)
   private
contains
   !> The first call, with no residuals, comes before the first step and declares the kind of objective. Those that
   !> follow have the same length each time. The Jacobian is by columns.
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

   !> At the current iterate, or the final one. The arrays stay as they are if there are no values.
   subroutine read_residuals(address, m, residuals, entries, jacobian) bind(c, name="pynag_read_residuals")
      integer(c_int64_t), intent(in) :: address
      integer(c_int), intent(in) :: m, entries
      real(c_double), intent(inout) :: residuals(m), jacobian(entries)
      type(handle_t), pointer :: handle
      type(result_t) :: result
      handle => handle_at(address)
      call model_result(handle%model_solve, result)
      if (.not. (result%evaluated .and. allocated(result%residual_jacobian))) return
      if (size(result%residual_jacobian) /= entries) return
      residuals = result%residuals
      jacobian = result%residual_jacobian
   end subroutine read_residuals
end module pynag_residual_calls
