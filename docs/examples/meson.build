subdir('tutorial')
subdir('hosts')
