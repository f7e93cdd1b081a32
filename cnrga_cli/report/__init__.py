"""From result files to statistics, tables and figures. Never runs an optimizer."""
