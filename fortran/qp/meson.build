library_sources += files(
  'journal.f90',
  'qp_settings.f90',
)
