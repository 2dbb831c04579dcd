# The other compilers may bring another run-time library for the sanitizers than C's.
has_cpp = sanitizers.length() == 0 and add_languages('cpp', native: false, required: false)
has_fortran = sanitizers.length() == 0 and add_languages('fortran', native: false, required: false)

if has_cpp and has_fortran and meson.get_compiler('fortran').get_id() == 'gcc'
  test('fortran-layout', find_program('fortran_layout.py'), args: fortran_module, suite: 'embedding', timeout: 300)
elif sanitizers.length() == 0
  test('fortran-layout', skip, args: 'gfortran or a C++ compiler is not installed', suite: 'embedding')
endif

racy = executable('racy', 'racy.c', dependencies: pdevs_static_dep)
test('model-without-race', racy, args: 'tally', suite: 'embedding')
if 'thread' in sanitizers
  test('model-with-race', sanitized, args: ['--expect', 'data race.* in count_tick', racy], suite: 'embedding')
endif
