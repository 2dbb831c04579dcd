subdir('tutorial')
