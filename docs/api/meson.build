# `meson compile -C build api-reference` writes docs/api/html in the build folder.
doxygen = find_program('doxygen', required: false)
if doxygen.found()
  doxyfile = configure_file(
    input: 'Doxyfile.in',
    output: 'Doxyfile',
    configuration: {
      'VERSION': meson.project_version(),
      'ROOT': meson.project_source_root(),
      'OUTPUT': meson.current_build_dir(),
    },
  )
  run_target('api-reference', command: [doxygen, doxyfile])
endif
