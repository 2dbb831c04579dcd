kernel_sources += files(
  'call.c',
  'composite.c',
  'contest.c',
  'fault.c',
  'journal.c',
  'partition.c',
  'phase.c',
  'random.c',
  'ranks.c',
  'run.c',
  'send.c',
  'team.c',
)
