kernel_sources += files(
  'delays.c',
  'engine.c',
  'event_list.c',
  'id_set.c',
  'mealy.c',
  'message_list.c',
  'messages.c',
  'setup.c',
  'shard.c',
)
subdir('windows')
