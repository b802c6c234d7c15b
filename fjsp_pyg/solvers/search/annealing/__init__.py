"""Simulated annealing, for any rules and objective."""
