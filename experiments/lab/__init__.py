"""The study of simulated lab campaigns, whose true responses are known."""
