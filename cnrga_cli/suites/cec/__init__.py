"""What the CEC suites share: basic formulas, rotation and the weighting of compositions."""
