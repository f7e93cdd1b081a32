"""The study of calibration, and of outputs that are arrays."""
