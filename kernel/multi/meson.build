kernel_sources += files('component.c', 'define.c', 'graph.c', 'spec.c')
