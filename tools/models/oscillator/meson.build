model_sources += files('oscillator.c')
model_names += 'oscillator'
