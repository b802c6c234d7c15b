# @package _global_
# The bundled HGNN. It takes GAE and larger steps in place of its paper's settings, which model=hgnn has.
defaults:
  - override /data: sd1
  - override /model: hgnn

algorithm:
  advantage: gae
  lr: 1e-3
  epochs: 1
  minibatch: 128
  redraw_every: 1

trainer:
  episodes: 60
