kernel_sources += files(
  'block.c',
  'call.c',
  'fault.c',
  'journal.c',
  'peers.c',
  'phase.c',
  'run.c',
)
