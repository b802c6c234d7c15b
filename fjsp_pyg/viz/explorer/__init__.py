"""The page on which one steps through an episode."""
