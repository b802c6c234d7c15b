# @package _global_
# The bundled HGNN. With GAE and these settings it learns far sooner than with its paper's, which model=hgnn has.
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
