"""A policy without torch: its config, its weights, and the compiled rollout that runs them."""
