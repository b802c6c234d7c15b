"""What all compiled code shares: decorators, records, vector arithmetic, random numbers and threads."""
