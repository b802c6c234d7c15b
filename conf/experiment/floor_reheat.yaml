# @package _global_
# The fifth stage of the floor policy; give it the fourth as init.
# That one has grown too sure to explore, and waits so readily that most passes take a single action.
defaults:
  - floor_extend
  - _self_

seed: 3

algorithm:
  temperature: 2.5
  entropy_weight: 0.012
  haste: 0.008
  lr: 3e-3

trainer:
  episodes: 700
  temperature: 1.5
