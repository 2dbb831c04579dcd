kernel_sources += files(
  'check.c',
  'define.c',
  'rule.c',
  'spec.c',
)
