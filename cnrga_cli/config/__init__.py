"""Reading a YAML config as people write it, and refusing a wrong one with its file, line, key and cause."""
