# @package _global_
# The second stage of the default policy; give it the first as init.
defaults:
  - override /data: mix
  - override /algorithm: group_ppo
  - override /model: relative

trainer:
  episodes: 2000
  validate_every: 50
  select: gap
