"""A strategy decides which design is evaluated next. There is one for each kind of problem."""
