"""Training a policy. `fjsp train` drives it from `conf/`."""
