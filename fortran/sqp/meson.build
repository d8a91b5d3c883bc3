library_sources += files(
  'exchange.f90',
  'problem.f90',
  'records.f90',
  'settings.f90',
  'status.f90',
)
