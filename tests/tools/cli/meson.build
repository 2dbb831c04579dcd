command_python = find_program('python3')
foreach topic : ['usage', 'inputs', 'expected', 'patterns', 'outputs', 'checkpoints', 'resume', 'requeue']
  test('command-' + topic, command_python,
    args: ['-B', files(topic + '_test.py'), '-v', topic == 'requeue' ? 'OneProcess' : []],
    env: {'PDEVS': pdevs_exe.full_path()},
    depends: pdevs_exe,
    suite: 'command',
    timeout: 900,
  )
endforeach
