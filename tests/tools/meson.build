tools_data = '-DDATA_FOLDER="@0@"'.format(meson.current_source_dir() / 'data')
foreach folder : ['formats', 'models', 'app', 'cli']
  subdir(folder)
endforeach
