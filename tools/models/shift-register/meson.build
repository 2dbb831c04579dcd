model_sources += files('shift_register.c')
model_names += 'shift-register'
