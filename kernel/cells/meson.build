kernel_sources += files('around.c', 'define.c', 'input.c', 'lattice.c', 'start.c')
