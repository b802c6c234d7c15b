"""Annealing by whole orders: take a few out, and put them back where the others can spare the time.

A night or a weekend parts a plan in which one order is late from a plan in which another is. No move of a single
operation crosses it, but one such move does.
"""
