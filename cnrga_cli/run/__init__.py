"""One optimizer at work on one problem."""
