"""The methods behind `solve`."""

RULES = ("fifo", "mopnr", "mwkr", "spt")
METHODS = ("search", "policy", "cpsat", "ga", *RULES)
