!> What controls a sparse LU factorisation, and what it tells about itself.
module pynag_lu_settings
   use pynag_kinds, only: wp, unit_roundoff
   implicit none (type, external)
   private
   public :: lu_settings_t, lu_statistics_t

   type :: lu_settings_t
      real(wp) :: lu_factor_tolerance = 5  !< bound on the multipliers of a factorisation
      real(wp) :: lu_update_tolerance = 10  !< bound on the multipliers of an update
      real(wp) :: lu_density_tolerance = 0.6_wp  !< density of the remainder at which LAPACK takes over
      !> A pivot this small, absolutely or relative to its column of U, marks a dependent column.
      real(wp) :: lu_singularity_tolerance = unit_roundoff**0.67_wp
   end type lu_settings_t

   type :: lu_statistics_t
      integer :: rows = 0, entries = 0  !< of the matrix
      integer :: l_entries = 0  !< below the diagonal
      integer :: u_entries = 0  !< the diagonal included
      integer :: compressions = 0  !< of the working storage
      integer :: column_singletons = 0  !< triangular rows at the top of U
      integer :: row_singletons = 0  !< triangular columns at the left of L
      integer :: bump = 0  !< rows that remain after both
      integer :: columns_at_density_03 = 0, columns_at_density_06 = 0  !< left when the remainder got so dense
      real(wp) :: mean_merit = 0  !< average Markowitz count of the pivots
      real(wp) :: largest_entry = 0, largest_multiplier = 0
      real(wp) :: largest_u = 0  !< over the rows of U that come from the bump
      real(wp) :: smallest_pivot = 0, largest_pivot = 0
   end type lu_statistics_t
end module pynag_lu_settings
