model_sources += files('gr4j.c', 'stores.c')
model_names += 'gr4j'
