# A project of its own, which .ci/stages/consumers copies out of the checkout.
project('consumer', 'c', default_options: ['c_std=c99'])
executable('consumer', 'main.c', dependencies: dependency('pdevs', version: '>=1.0'))
