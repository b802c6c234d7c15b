# @package _global_
# The first stage of the default policy: it copies the plans of the sequential policy.
# Its init is that policy, widened to the contested features.
defaults:
  - override /data: wide
  - override /algorithm: imitation
  - override /model: relative
  - override /env: contested

algorithm:
  teacher: sequential
  moves: 0
  keep: 1.0
  optimiser: soap
  lr: 3e-3

trainer:
  episodes: 150
  validate_every: 50
  select: last
