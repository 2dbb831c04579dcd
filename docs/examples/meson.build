subdir('tutorial')
subdir('hosts')
subdir('models')
