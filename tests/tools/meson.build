tools_test_sources = files(
  'names_test.c',
  'pattern_test.c',
  'raster_test.c',
  'text_test.c',
)
tools_test_args = ['-DDATA_FOLDER="@0@"'.format(meson.current_source_dir() / 'data')]

# Few machines have a decimal-comma locale installed, so one is compiled here.
localedef = find_program('localedef', required: false)
if localedef.found() and fs.is_file('/usr/share/i18n/locales/de_DE')
  tools_test_sources += custom_target('de_DE',
    output: 'de_DE',
    command: [localedef, '-i', 'de_DE', '-f', 'ISO-8859-1', '@OUTPUT@'],
  )
  tools_test_sources += files('locale_test.c')
  tools_test_args += '-DLOCALE_FOLDER="@0@"'.format(meson.current_build_dir())
endif

suites += {'tools': {'sources': tools_test_sources, 'c_args': tools_test_args, 'dependencies': [command_dep]}}

command_python = find_program('python3')
foreach topic : ['usage', 'expected', 'patterns', 'outputs', 'checkpoints']
  test('command-' + topic, command_python,
    args: ['-B', files('command' / 'test_' + topic + '.py')],
    env: {'PDEVS': pdevs_exe.full_path()},
    depends: pdevs_exe,
    suite: 'command',
    timeout: 900,
  )
endforeach
