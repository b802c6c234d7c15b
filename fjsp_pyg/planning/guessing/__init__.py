"""Every heuristic about tables. It proposes a mapping with open questions, and builds no shop."""
