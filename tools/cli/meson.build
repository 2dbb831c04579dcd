command_dep = declare_dependency(
  link_with: static_library('pdevs-command',
    files(
      'command.c',
      'graph.c',
      'help.c',
      'outputs.c',
      'picture.c',
      'progress.c',
      'run.c',
      'settings.c',
      'signals.c',
      'snapshot.c',
      'summary.c',
      'timeline.c',
      'trace.c',
    ),
    dependencies: models_dep,
  ),
  dependencies: models_dep,
)

pdevs_main = files('main.c')
install_man('pdevs.1')
