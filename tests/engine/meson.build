foreach folder : ['atomics', 'multi', 'sweep']
  subdir(folder)
endforeach
