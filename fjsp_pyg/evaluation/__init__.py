"""Comparing methods and runs."""
