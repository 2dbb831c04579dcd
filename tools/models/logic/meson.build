model_sources += files('adder.c', 'flip_flop.c', 'gate.c', 'logic.c')
model_names += 'logic'
