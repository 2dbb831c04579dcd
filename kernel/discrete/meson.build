kernel_sources += files('dtss.c', 'lockstep.c', 'multi_dtss.c', 'names.c', 'network.c', 'order.c', 'resultant.c', 'system.c')
