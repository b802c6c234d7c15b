"""Tabu search, for shops with no rules but release times."""
