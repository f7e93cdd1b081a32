"""What the evaluations of a fit say of its parameters, whichever algorithm made them."""
