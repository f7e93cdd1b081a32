"""Getting points evaluated: objectives and programs, their processes and failures, and the journal."""
