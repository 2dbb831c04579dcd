foreach folder : ['multi', 'sweep', 'celldevs', 'classic', 'revised', 'modular', 'systems']
  subdir(folder)
endforeach
