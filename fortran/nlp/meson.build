library_sources += files(
  'derivative_check.f90',
  'differences.f90',
  'evaluator.f90',
  'exchange.f90',
  'formulation.f90',
  'point.f90',
  'problem.f90',
  'records.f90',
  'settings.f90',
  'status.f90',
)
