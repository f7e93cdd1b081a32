"""The surrogate models of the outputs, of failures and of kinks, fitted to rows of the history."""
