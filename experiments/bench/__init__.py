"""`make bench`: speed and memory, each as a ratio measured side by side."""
