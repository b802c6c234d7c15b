# @package _global_
# The fourth stage of the floor policy; give it the third as init.
# Some shops are larger, some days are live, and the rate falls to zero.
defaults:
  - floor_drill
  - _self_

seed: 2

data:
  jobs: [10, 52]
  machines: [3, 12]

dynamic:
  late_jobs: 0.15
  breakdowns: 1
  spread: 0.25
  share: 0.15

algorithm:
  instances: 56
  keep: 0.3
  entropy_weight: 0.003
  lr_schedule: linear

trainer:
  episodes: 1500
  temperature: 0.7
