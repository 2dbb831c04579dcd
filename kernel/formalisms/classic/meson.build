kernel_sources += files(
  'agenda.c',
  'multidevs.c',
  'multidevs_event.c',
  'network.c',
  'network_event.c',
  'roster.c',
  'sequential.c',
  'worldviews.c',
)
