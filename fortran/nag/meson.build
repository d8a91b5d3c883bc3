library_sources += files(
  'constant_routines.f90',
  'data_checks.f90',
  'families.f90',
  'nag_interfaces.f90',
  'nag_library.f90',
  'option_store.f90',
  'sparse_arguments.f90',
  'sparse_callbacks.f90',
  'sparse_option_routines.f90',
  'units.f90',
  'utility_routines.f90',
)
