"""The methods behind `solve`."""

RULES = ("fifo", "mopnr", "mwkr", "spt", "edd", "atc")
METHODS = ("search", "policy", "cpsat", "ga", *RULES)
SEARCHES = ("search", "cpsat", "ga")  # they improve for as long as they may
