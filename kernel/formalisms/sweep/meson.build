kernel_sources += files(
  'check.c',
  'define.c',
  'rule.c',
  'save.c',
  'spec.c',
)
