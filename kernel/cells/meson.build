kernel_sources += files('define.c', 'lattice.c')
