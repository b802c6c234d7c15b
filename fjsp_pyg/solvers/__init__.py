"""The methods behind `solve`."""

RULES = ("fifo", "mopnr", "mwkr", "spt", "edd", "atc")
BEAMS = ("beam", "distinct")
DECODERS = ("policy", *BEAMS)  # they draw plans from a policy, and improve none
METHODS = ("search", *DECODERS, "cpsat", "ga", *RULES)
SEARCHES = ("search", "cpsat", "ga")  # they improve for as long as they may
