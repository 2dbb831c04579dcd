model_sources += files(
  'life_command.c',
  'life_multi.c',
  'life_start.c',
  'life_sweep.c',
)
model_names += 'life'
