"""Faster copies of the networks in `nn`. One runs only while it agrees with the plain network."""
