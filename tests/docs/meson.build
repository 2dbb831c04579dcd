test('manual-links', find_program('links_test.py'), suite: 'docs')
test('manual-names', find_program('names_test.py'), suite: 'docs')

listing_libraries = [libpdevs.get_shared_lib()]
listing_compiler = cc.cmd_array() + ['-std=c11', '-O2', '-ffp-contract=off', '-Wall', '-Werror']
listing_compiler += '-I' + meson.project_source_root() / 'include'
foreach sanitizer : sanitizers
  listing_compiler += ['-fsanitize=' + sanitizer, '-fno-sanitize-recover=all']
endforeach
test('manual-programs', find_program('programs_test.py'),
  args: [listing_libraries, '--', listing_compiler],
  suite: 'docs',
  timeout: 300,
)
