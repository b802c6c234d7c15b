# @package _global_
# The first stage of the job_shop policy. Its init is the default policy, widened to the route features.
defaults:
  - many_polish
  - override /env: routes
  - _self_

algorithm:
  lr: 1.8e-3

trainer:
  episodes: 2400
