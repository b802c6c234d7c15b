"""Going on from an old plan."""
