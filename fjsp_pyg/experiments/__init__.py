"""Training and evaluation as Hydra jobs, for the commands and for Python."""
