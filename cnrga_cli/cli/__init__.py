"""The `cnrga` command. Heavy modules are imported inside the commands, to start quickly."""
