model_sources += files('formula.c', 'tables.c', 'wiring.c')
