kernel_sources += files(
  'event_heap.c',
  'multidevs.c',
  'multidevs_event.c',
  'network.c',
  'network_event.c',
  'sequential.c',
  'spec.c',
  'worldviews.c',
)
