# tests/tools/cli/own_models_test.py runs these with the command.
foreach name : ['brain', 'forest', 'heat', 'wave']
  executable(name + '-rule', name + '.c', dependencies: pdevs_app_shared_dep)
endforeach
