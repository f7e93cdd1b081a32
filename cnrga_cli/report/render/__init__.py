"""One renderer a format. Each keeps the text of users as text."""
