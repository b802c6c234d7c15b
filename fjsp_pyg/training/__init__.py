"""Learning a policy: algorithms, the loop, checkpoints and metrics."""
