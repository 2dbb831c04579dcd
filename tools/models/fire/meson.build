model_sources += files(
  'fire_celldevs.c',
  'fire_command.c',
  'fire_multi.c',
  'fire_start.c',
  'fire_sweep.c',
  'fire_sweep_avx2.c',
  'fire_sweep_avx512.c',
  'fire_sweep_portable.c',
)
model_names += 'fire'
