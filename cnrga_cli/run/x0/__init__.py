"""Reading `x0`: designs to start from, in a list, a table or a journal."""
