# A folder adds its files to `model_sources` and its name to `model_names`. The name 'life-event' stands
# for `const model_def model_life_event`.
model_sources = files('model.c', 'options.c', 'registry.c', 'space.c')
model_names = []
foreach folder : [
  'fire', 'life', 'gossip', 'devstone', 'traffic', 'cpu', 'dataflow', 'gr4j', 'asd', 'logic', 'life-event',
  'pipeline', 'queue', 'balance',
  'shift-register', 'advection', 'oscillator',
]
  subdir(folder)
endforeach

model_entries = []
foreach name : model_names
  model_entries += 'ENTRY(model_@0@)'.format(name.underscorify())
endforeach
configure_file(output: 'entries.h', configuration: {'MODEL_ENTRIES(ENTRY)': ' '.join(model_entries)})

models_dep = declare_dependency(
  link_with: static_library('pdevs-models', model_sources, dependencies: [formats_dep, pdevs_static_dep]),
  dependencies: [formats_dep, pdevs_static_dep],
)
