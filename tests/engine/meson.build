foreach folder : ['atomics', 'multi', 'sweep', 'windows']
  subdir(folder)
endforeach
