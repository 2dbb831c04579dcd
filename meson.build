project('pdevs', 'c',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>=1.0.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=3', 'default_library=both'],
)

cc = meson.get_compiler('c')
fs = import('fs')

# A fused multiply-add would change the bits from one machine to the next.
add_project_arguments('-ffp-contract=off', '-D_GNU_SOURCE', '-Wshadow', language: 'c')

threads_dep = dependency('threads')
math_dep = cc.find_library('m')
hwloc_dep = dependency('hwloc', version: '>=2.5')

subdir('include')
subdir('kernel')
if get_option('tools')
  subdir('tools')
  subdir('bench')
endif
if get_option('tests')
  subdir('tests')
  subdir('docs/examples')
endif
