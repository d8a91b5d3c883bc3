library_sources += files(
  'gauss_newton.f90',
  'hessian_estimate.f90',
  'hessian_pattern.f90',
  'quasi_newton.f90',
)
