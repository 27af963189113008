"""Record files: one reader for every command."""
