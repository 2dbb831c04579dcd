model_sources += files('cpu.c')
model_names += 'cpu'
