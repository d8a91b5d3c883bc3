library_sources += files(
  'kinds.f90',
  'lu_settings.f90',
  'memory.f90',
  'sparse_matrix.f90',
)
