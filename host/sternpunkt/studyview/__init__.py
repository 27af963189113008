"""A solved study as tables, JSON and diagrams."""
