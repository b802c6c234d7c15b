# @package _global_
# The second stage of the job_shop policy; give it the first as init.
# By then most machines wait where it gains nothing. Copying its own plans teaches them to take their work at once.
defaults:
  - many_distil
  - override /env: routes
  - _self_

data:
  kinds: {job_shop: 10, sd2: 9, short_times: 2.5, work_centres: 1.2, equal_times: 3.5}
  jobs: [7, 40]
  machines: [4, 28]
  max_size: 320

algorithm:
  teacher: ${init}
  lr: 6e-4

trainer:
  expects_init: true
  episodes: 50
  validate_every: 25
  temperature: 2.2
