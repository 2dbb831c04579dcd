kernel_sources += files(
  'event_list.c',
  'id_set.c',
  'lane.c',
  'mail.c',
  'network.c',
  'network_setup.c',
  'settle.c',
)
