"""The study of several objectives: how much of a known front each optimizer finds."""
