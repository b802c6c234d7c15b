# @package _global_
# The tenth stage of the floor policy; give it the ninth as init.
# Exploring counts for less, and the rate falls to zero.
defaults:
  - floor_live
  - _self_

seed: 8

algorithm:
  lr_schedule: linear
  entropy_weight: 0.0015

trainer:
  episodes: 2000
