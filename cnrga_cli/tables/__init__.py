"""The one reader of tables and numbers."""
