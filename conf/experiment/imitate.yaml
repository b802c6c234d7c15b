# @package _global_
# The first of four stages that train the sequential policy's network on the relative features alone.
defaults:
  - override /data: mix
  - override /algorithm: imitation
  - override /model: relative

trainer:
  episodes: 700
  validate_every: 25
  select: gap
