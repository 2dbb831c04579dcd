foreach folder : ['multi', 'sweep', 'rule', 'celldevs', 'classic', 'revised', 'modular', 'systems']
  subdir(folder)
endforeach
