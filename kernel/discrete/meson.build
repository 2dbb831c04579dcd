kernel_sources += files('dtss.c', 'names.c', 'network.c', 'order.c', 'resultant.c', 'system.c')
