kernel_sources += files(
  'bus.c',
  'engine.c',
  'event_list.c',
  'id_set.c',
  'lane.c',
  'mail.c',
  'network.c',
  'network_setup.c',
  'remote.c',
  'settle.c',
)
