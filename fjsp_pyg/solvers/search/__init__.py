"""The default method: tabu search for plain shops, and annealing for all others."""
