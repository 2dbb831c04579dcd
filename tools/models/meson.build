# A folder adds its files to `model_sources` and its name to `model_names`. The name 'life-event' stands
# for `const pdevs_app_def model_life_event`.
model_sources = []
model_names = []
foreach folder : [
  'fire', 'life', 'gossip', 'phold', 'devstone', 'traffic', 'cpu', 'dataflow', 'gr4j', 'asd', 'logic', 'life-event',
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

# They see only what a user's model does of libpdevs-app. The CI stage `layers` holds them to it.
models_dep = declare_dependency(
  link_with: static_library('pdevs-models', model_sources, dependencies: app_dep, gnu_symbol_visibility: 'hidden'),
  dependencies: app_dep,
)
