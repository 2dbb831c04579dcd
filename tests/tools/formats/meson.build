formats_test_sources = files('csv_test.c', 'pattern_test.c', 'raster_test.c', 'text_test.c')
formats_test_args = [tools_data]

# Few machines have a decimal-comma locale installed, so one is compiled here.
localedef = find_program('localedef', required: false)
if localedef.found() and fs.is_file('/usr/share/i18n/locales/de_DE')
  formats_test_sources += custom_target('de_DE',
    output: 'de_DE',
    command: [localedef, '-i', 'de_DE', '-f', 'ISO-8859-1', '@OUTPUT@'],
  )
  formats_test_sources += files('locale_test.c')
  formats_test_args += '-DLOCALE_FOLDER="@0@"'.format(meson.current_build_dir())
else
  test('formats-locale', skip, args: 'localedef or the source of de_DE is not installed', suite: 'unit')
endif

suites += {'formats': {'sources': formats_test_sources, 'c_args': formats_test_args, 'dependencies': [command_dep]}}

