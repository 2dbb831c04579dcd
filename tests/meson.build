criterion_dep = dependency('criterion')

# Each folder adds to this: {'name': {'sources': files(...), 'dependencies': [...]}}.
suites = {}
foreach folder : ['base', 'pool', 'model', 'run', 'engine', 'multi', 'cells', 'sweep', 'celldevs', 'revised', 'classic', 'modular', 'discrete', 'continuous', 'reference', 'sim', 'conformance', 'tools', 'bench', 'embedding']
  subdir(folder)
endforeach

foreach name, suite : suites
  test(name, executable('test-' + name, suite['sources'],
      include_directories: [kernel_include, include_directories('.')],
      c_args: suite.get('c_args', []),
      dependencies: [criterion_dep, pdevs_static_dep] + suite.get('dependencies', []),
    ),
    timeout: 600,
  )
endforeach
