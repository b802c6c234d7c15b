# The network of the graph policy, whose layers sum and take maxima. daniel.yaml explains the fields.
defaults:
  - operation_layer: counting
  - machine_layer: counting
  - _self_

architecture: dual_attention
depth: 4
heads: 1
width: 32
out_width: 32
activation: relu
self_term: true
exchange: false
pooling: mean
head_widths: [64, 32]
head_activation: relu
action_context: true
prior: {start: -2.0, end_over_best: -2.0}
critic: false
actor: null
