kernel_sources += files('coordinator.c', 'event_list.c', 'protocol.c', 'reference.c', 'root.c', 'simulator.c')
