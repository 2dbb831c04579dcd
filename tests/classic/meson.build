suites += {
  'classic': {
    'sources': files('collision.c', 'memory.c', 'models.c', 'multidevs.c', 'network.c', 'story.c'),
    'dependencies': [models_dep],
  },
}
