"""What all compiled code shares: decorators, vector arithmetic, random numbers and threads."""
