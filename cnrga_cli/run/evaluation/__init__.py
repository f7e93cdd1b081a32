"""Getting a run's designs evaluated: from its records where possible, and else by a pool of workers."""
