"""Each table is built once here, as data. The renderers only format it."""
