"""A module or a folder for each kind of report, with its tables and figures."""
