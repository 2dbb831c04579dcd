kernel_sources += files(
  'bits.c',
  'circuit.c',
  'step_avx2.c',
  'step_avx512.c',
  'step_portable.c',
  'table.c',
)
