# @package _global_
# The first stage of the default policy.
defaults:
  - override /data: mix
  - override /algorithm: imitation
  - override /model: relative

trainer:
  episodes: 700
  validate_every: 25
  select: gap
