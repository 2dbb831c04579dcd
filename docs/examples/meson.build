subdir('tutorial')
subdir('hosts')
subdir('models')
subdir('rules')
