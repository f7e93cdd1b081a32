"""The non-revisiting archive: a binary space partitioning tree with optional pruning."""
