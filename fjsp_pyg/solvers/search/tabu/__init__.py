"""Tabu search, for plain shops."""
