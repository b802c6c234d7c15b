# @package _global_
# The last stage of the sequential policy; give it the second as init. The shops are larger, and the rate falls to zero.
defaults:
  - practise
  - _self_

data:
  kinds: {sd1: 11}
  jobs: [9, 38]
  machines: [4, 11]

algorithm:
  keep: 0.2
  lr: 2.5e-3
  lr_schedule: linear
  entropy_weight: 0.005

trainer:
  episodes: 1300
  temperature: 0.45
