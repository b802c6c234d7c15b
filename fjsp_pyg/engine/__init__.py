"""The packed shop, the partial schedule, and the one statement of timing and of cost for all compiled code."""
