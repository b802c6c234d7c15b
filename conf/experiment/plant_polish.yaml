# @package _global_
# The last two stages of the policy for real shops; give it the stage before as init.
# The shops are larger, and the rate falls to zero.
defaults:
  - plant_practise
  - _self_

data:
  kinds: {plant: 5, plant+assembly+changeovers+shifts+lags+transport+due_dates: 3}
  jobs: [10, 56]
  machines: [4, 12]

algorithm:
  fork: 0.8
  lr: 1.5e-3
  lr_schedule: linear
  entropy_weight: 0.002

trainer:
  episodes: 900
  temperature: 0.5
