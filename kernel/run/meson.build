kernel_sources += files(
  'call.c',
  'composite.c',
  'fault.c',
  'journal.c',
  'partition.c',
  'phase.c',
  'random.c',
  'ranks.c',
  'run.c',
  'send.c',
)
