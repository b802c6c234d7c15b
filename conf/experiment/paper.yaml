# @package _global_
# The DANIEL paper's recipe. All eight of its settings:
#   fjsp train -m experiment=paper data=sd1,sd2 size=10x5,20x5,15x10,20x10
defaults:
  - override /algorithm: ppo
  - override /model: daniel

trainer:
  episodes: 1000
  validate_every: 10
  select: makespan
