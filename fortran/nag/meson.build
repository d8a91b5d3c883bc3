library_sources += files(
  'data_checks.f90',
  'sparse_arguments.f90',
)
