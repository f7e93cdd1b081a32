"""The strategy for one objective without noise: local searches in trust regions, with restarts."""
