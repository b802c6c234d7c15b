# The network of the floor policy. Its prior is a rule of urgency over time. daniel.yaml explains the fields.
defaults:
  - operation_layer: attention
  - machine_layer: attention
  - _self_

architecture: dual_attention
depth: 2
heads: 1
width: 32
out_width: 32
activation: relu
self_term: true
exchange: true
pooling: mean
head_widths: [64, 32]
head_activation: relu
action_context: true
prior: {index_behind_best: -1.5, end_over_best: -1.5, idle_caused: -1.0}
critic: false
actor: null
