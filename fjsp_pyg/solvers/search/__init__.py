"""The default method: tabu search for textbook shops, and annealing for all others."""
