# @package _global_
# The ninth stage of the floor policy; give it the eighth as init.
# Half of the days are live.
defaults:
  - floor_settle
  - _self_

seed: 7

dynamic:
  share: 0.5

algorithm:
  lr: 1.3e-3
  lr_schedule: constant

trainer:
  episodes: 1000
