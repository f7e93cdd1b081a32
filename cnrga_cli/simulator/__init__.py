"""Calling a user's function or program: templates, folders, reading its output, and the files that it depends on."""
