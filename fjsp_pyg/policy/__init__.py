"""Policies: their files, the bundled weights, and running them for whole episodes."""
