# @package _global_
# The third stage of the floor policy; give it the second as init. Small shops teach more for each second.
defaults:
  - floor_practise
  - _self_

seed: 1

data:
  jobs: [10, 30]
  machines: [3, 9]

algorithm:
  instances: 64
  redraw_every: 3
  keep: 0.35
  entropy_weight: 0.002

trainer:
  episodes: 300
