"""What matters over the whole range: each variable's share in the variation of each output."""
