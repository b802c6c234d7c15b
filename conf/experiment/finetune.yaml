# @package _global_
# Adapt a policy to your own shops:  fjsp train experiment=finetune data.path=FOLDER
defaults:
  - override /data: folder
  - override /algorithm: group_ppo
  - override /model: relative  # for a comparison with init=null

init: default

algorithm:
  lr: 3e-4

trainer:
  episodes: 100
  validate_every: 10
