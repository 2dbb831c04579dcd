kernel_sources += files(
  'box.c',
  'couplings.c',
  'fingerprint.c',
  'flatten.c',
  'grid.c',
  'groups.c',
  'inspect.c',
  'members.c',
  'model.c',
  'nodes.c',
  'path.c',
  'routing.c',
)
