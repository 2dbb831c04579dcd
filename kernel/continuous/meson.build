kernel_sources += files('dess.c', 'grid.c', 'method.c', 'multi_dess.c')
