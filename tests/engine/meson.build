foreach folder : ['atomics', 'bits', 'multi', 'sweep']
  subdir(folder)
endforeach

suites += {'engine-bus': {'sources': files('bus_test.c')}}
