# @package _global_
# The eighth stage of the floor policy; give it the seventh as init.
# More shops are highly flexible, later orders fade sooner, and the rate falls to zero.
defaults:
  - floor_stream
  - _self_

seed: 6

data:
  kinds:
    sd2+due_dates: 0.8
    full_flexibility+mixed: 0.3
    varied+mixed: 0.5
    stages+mixed: 0.4
    job_shop+due_dates: 1.2
    departments+people+setters+tools+steady_stream: 0.3
  stream_length: 4

algorithm:
  minibatch: 3584
  lr_schedule: linear
  entropy_weight: 0.003
  haste: 0.0008
  horizon: 30

trainer:
  episodes: 1450
