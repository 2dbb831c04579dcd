suites += {'fuzz-findings': {'sources': files('findings_test.c'), 'dependencies': [load_dep]}}

# Only tests/fuzz/run builds these, with clang. The reader of checkpoints has its seeds made by its harness.
foreach name : ['raster', 'pattern', 'csv', 'options', 'checkpoint']
  executable('fuzz-' + name, name + '_fuzz.c',
    include_directories: kernel_include,
    dependencies: command_dep,
    link_args: '-fsanitize=fuzzer',
    build_by_default: false,
  )
endforeach
