kernel_sources += files(
  'composite.c',
  'copy.c',
  'edit.c',
  'exchange.c',
  'halo.c',
  'initial.c',
  'layout.c',
  'pass.c',
  'tiles.c',
  'wake.c',
)
