library_sources += files(
  'check_log.f90',
  'fields.f90',
  'iteration_log.f90',
  'lines.f90',
  'outcome.f90',
  'parameters.f90',
  'report.f90',
  'solution.f90',
  'statistics.f90',
)
