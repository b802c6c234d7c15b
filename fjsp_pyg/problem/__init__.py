"""The flexible job shop problem, in NumPy alone."""
