# Where the commands find what a user's model is compiled with. Meson keeps a folder relative unless it lies
# outside the prefix.
places = configuration_data()
places.set_quoted('PLACE_OF_BUILD', meson.project_build_root())
places.set_quoted('SOURCE_HEADERS', meson.project_source_root() / 'include')
foreach name, option : {'INSTALLED_HEADERS': 'includedir', 'INSTALLED_LIBRARIES': 'libdir'}
  folder = get_option('prefix') / get_option(option)
  if not fs.is_absolute(get_option('bindir')) and not fs.is_absolute(get_option(option))
    folder = get_option(option)
    foreach part : get_option('bindir').split('/')
      folder = '..' / folder
    endforeach
  endif
  places.set_quoted(name, folder)
endforeach
configure_file(output: 'places.h', configuration: places)

load_dependencies = [models_dep, app_dep, cc.find_library('dl', required: false)]
load_dep = declare_dependency(
  link_with: static_library('pdevs-load',
    files('cache.c', 'cache_folder.c', 'compiler.c', 'load.c', 'process.c', 'registry.c'),
    dependencies: load_dependencies,
    gnu_symbol_visibility: 'hidden',
  ),
  dependencies: load_dependencies,
)

# A program that loads models gives them the whole API, so that they link to nothing.
loader_settings = {
  'link_whole': [libpdevs.get_static_lib(), app_objects],
  'export_dynamic': true,
  'gnu_symbol_visibility': 'hidden',
  'install': true,
}
