kernel_sources += files(
  'bench.c',
  'coordinator.c',
  'event_list.c',
  'lockstep.c',
  'protocol.c',
  'reference.c',
  'root.c',
  'simulator.c',
  'space.c',
  'space_states.c',
)
