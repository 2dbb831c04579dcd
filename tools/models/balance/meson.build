model_sources += files('balance.c')
model_names += 'balance'
