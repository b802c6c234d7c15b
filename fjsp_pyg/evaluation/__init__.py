"""Comparing methods and training runs. `fjsp evaluate` and `fjsp report` drive it."""
