# Each folder adds its files to library_sources. docs/architecture.md says which may use which.
library_sources = []
subdir('linalg')
subdir('qp')
subdir('nlp')
subdir('hessian')
subdir('sqp')
engine = static_library('engine', library_sources, fortran_args: fortran_flags, dependencies: linear_algebra, pic: true)

library_sources = []
subdir('options')
subdir('report')
subdir('translation')
subdir('nag')
subdir('modern')
subdir('c')

# The sources are compiled once; the shared library and the Python extension are linked from the archive.
static_pynag = static_library(
  'pynag',
  library_sources,
  fortran_args: fortran_flags,
  override_options: front_door_options,
  link_whole: engine,
  c_args: c_flags,
  include_directories: c_headers,
  dependencies: linear_algebra,
  pic: true,
  install: true,
  install_dir: library_dir,
)
if get_option('shared')
  exports = meson.current_source_dir() / 'exports.map'
  shared_pynag = shared_library(
    'pynag',
    link_whole: static_pynag,
    link_language: 'fortran',
    link_args: linker_flags + fortran.get_supported_link_arguments('-Wl,--version-script=' + exports),
    link_depends: exports,
    dependencies: linear_algebra,
    # A wheel cannot hold the symbolic links of a versioned library.
    kwargs: get_option('python') ? {} : {'soversion': 0},
    install: true,
    install_dir: library_dir,
  )
endif

# Meson has no rule that installs module files, so gather them from the archives' object folders. A public one is
# complete in itself. The rest are kept off the search path; the tests of the kernels use them with the archive.
gather_modules = '''
  rm -rf "$2" && mkdir -p "$2/internal" && cp -p "$0".p/*.mod "$1".p/*.mod "$2" && mv "$2"/pynag_*.mod "$2/internal"
'''.strip()
custom_target(
  'modules',
  input: [static_pynag, engine],
  output: 'pynag',
  command: ['sh', '-c', gather_modules, '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: include_dir,
)
