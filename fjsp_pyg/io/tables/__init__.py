"""Planners' tables: what their columns mean, and how they join into a shop."""
