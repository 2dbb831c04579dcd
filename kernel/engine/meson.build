kernel_sources += files(
  'bus.c',
  'engine.c',
  'remote.c',
)
foreach folder : ['atomics', 'multi', 'sweep']
  subdir(folder)
endforeach
