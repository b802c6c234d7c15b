# @package _global_
# The sixth stage of the floor policy; give it the fifth as init.
# Saving passes counts for less, and the rate falls to zero.
defaults:
  - floor_reheat
  - _self_

seed: 4

algorithm:
  temperature: 2.0
  entropy_weight: 0.005
  haste: 0.0007
  lr: 2.5e-3

trainer:
  episodes: 650
