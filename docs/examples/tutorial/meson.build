# tests/docs holds the tutorial to their code and their output.
foreach name : ['light', 'crossing', 'junction', 'jam']
  executable(name, name + '.c', dependencies: pdevs_static_dep)
endforeach
