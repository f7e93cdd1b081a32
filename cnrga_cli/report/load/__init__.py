"""From folders to one tidy frame for each experiment."""
