"""The report on a user's own problem: its best design, and what the evaluations teach."""
