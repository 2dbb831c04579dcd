suites += {
  'classic': {
    'sources': files('models.c', 'multidevs.c', 'network.c', 'story.c'),
    'dependencies': [models_dep],
  },
}
