"""One Gaussian process, and one way to fit it, for cNrBO and the reports alike."""
