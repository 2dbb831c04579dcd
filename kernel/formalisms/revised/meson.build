kernel_sources += files(
  'levels.c',
  'reply.c',
  'revised.c',
  'solver.c',
)
