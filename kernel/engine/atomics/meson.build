kernel_sources += files(
  'engine.c',
  'event_list.c',
  'id_set.c',
  'mealy.c',
  'messages.c',
  'setup.c',
  'shard.c',
)
