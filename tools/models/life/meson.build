model_sources += files(
  'life_command.c',
  'life_multi.c',
  'life_start.c',
  'life_sweep.c',
  'life_sweep_avx2.c',
  'life_sweep_avx512.c',
  'life_sweep_portable.c',
)
model_names += 'life'
