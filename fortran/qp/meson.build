library_sources += files(
  'journal.f90',
  'qp_settings.f90',
  'quadratic.f90',
  'subproblem.f90',
)
