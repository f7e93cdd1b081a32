"""Noticing edits to a user's model: which files and code it consists of, and whether results still hold."""
