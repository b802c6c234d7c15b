# @package _global_
# The last stage of the job_shop policy; give it the second as init.
# The price on passes is high enough to keep it fast.
defaults:
  - many_routes
  - _self_

algorithm:
  lr: 7e-4
  haste: 0.0008

trainer:
  episodes: 550
