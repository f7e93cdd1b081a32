"""The parts of cNrBO, which `planner` puts together. They use NumPy and SciPy, and compile nothing."""
