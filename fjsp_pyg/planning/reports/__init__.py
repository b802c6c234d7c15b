"""Gantt charts, summaries and learning curves."""
