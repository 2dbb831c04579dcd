kernel_sources += files(
  'absent.c',
  'batch.c',
  'bus.c',
  'engine.c',
  'remote.c',
)
foreach folder : ['atomics', 'multi', 'sweep']
  subdir(folder)
endforeach
