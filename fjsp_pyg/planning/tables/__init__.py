"""Reading tables strictly by a mapping. Nothing here guesses, and nothing here knows a planner's words."""
