"""Annealing for the least mean cost over drawn days. Each chain keeps drawing new ones, so that it fits none."""
