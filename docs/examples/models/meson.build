# Each program fails if its result is not the one that theory gives.
agrees = find_program('agrees')
foreach name : ['epidemic', 'heat']
  program = executable(name, name + '.c', dependencies: [pdevs_shared_dep, math_dep])
  test('model-' + name, agrees, args: [program], suite: 'examples', timeout: 300)
endforeach

# Steps of one event are slow when forced onto the pool, so only a short run is.
program = executable('queues', 'queues.c', dependencies: [pdevs_shared_dep, math_dep])
test('model-queues', program, args: ['1'], suite: 'examples', timeout: 300)
test('model-queues-threads', agrees, args: [program, '300'], suite: 'examples', timeout: 300)
