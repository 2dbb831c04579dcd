foreach name : ['light', 'crossing', 'junction', 'jam']
  program = executable(name, name + '.c', dependencies: pdevs_static_dep)
  test('tutorial-' + name, find_program('check.py'), args: [files('../../guide/tutorial.md', name + '.c'), program])
endforeach
