"""The study of stock values."""
