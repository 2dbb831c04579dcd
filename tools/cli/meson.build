pdevs_main = files('main.c')
install_man('pdevs.1')
