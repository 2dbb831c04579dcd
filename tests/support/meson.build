support_dep = declare_dependency(
  link_with: static_library('test-support', 'allocator.c', 'ranks.c',
    include_directories: [public_include, tests_include],
    dependencies: [criterion_dep, threads_dep],
  ),
  include_directories: tests_include,
)
# Stands in for a test that needs what this machine lacks: test(NAME, skip, args: REASON).
skip = find_program('skip')
name_skips = files('name_skips.c')

test('results', find_program('python3'), args: ['-B', files('results_test.py'), '-v'],
  env: {'SKIPPING_SUITE': meson.current_build_dir() / 'skipping'},
  depends: executable('skipping', 'skipping.c', name_skips, dependencies: criterion_dep,
    override_options: ['b_sanitize=none']),
  suite: 'unit',
)

suites += {'support': {'sources': files('support_test.c')}}

sanitized = find_program('sanitized')

# The suites run on a kernel with its asserts. Linked whole, it also serves the models and the command.
kernel_with_asserts = pdevs_static_dep
if not asserts
  kernel_with_asserts = declare_dependency(
    link_whole: static_library('pdevs-asserts', kernel_sources,
      c_args: '-DPDEVS_ASSERTS',
      include_directories: [public_include, kernel_include],
      dependencies: kernel_dependencies,
      override_options: ['optimization=1'],
    ),
    include_directories: public_include,
    dependencies: kernel_dependencies,
  )
endif

if sanitizers.length() == 0
  suite_dep = declare_dependency(dependencies: [criterion_dep, support_dep, kernel_with_asserts])
  subdir_done()
endif

suite_dep = declare_dependency(
  link_whole: static_library('test-sanitizers', 'sanitizers.c'),
  dependencies: [criterion_dep, support_dep, kernel_with_asserts],
)

planted = executable('planted', 'planted.c', dependencies: suite_dep)
foreach fault : [
  ['thread', 'race', 'data race'],
  ['address', 'overrun', 'heap-buffer-overflow'],
  ['address', 'leak', 'detected memory leaks'],
  ['undefined', 'overflow', 'signed integer overflow'],
]
  if fault[0] in sanitizers
    test('planted-' + fault[1], sanitized,
      args: ['--expect', fault[2], planted, '--filter', 'planted/' + fault[1]],
      suite: 'planted',
    )
  endif
endforeach
