# The network of Wang et al. (2023).
defaults:
  - operation_layer: attention
  - machine_layer: attention
  - _self_

architecture: dual_attention  # or your own encoder, as MODULE.CLASS
depth: 2
heads: 4
width: 32              # of one head; heads are concatenated, except in the last layer
out_width: 8           # of the last layer, whose heads are averaged
activation: elu        # elu, relu or tanh
self_term: false       # add a linear map of the node itself to each block
exchange: false        # between layers, pass messages along the may_use edges
pooling: mean          # mean, max or none
head_widths: [64, 64]  # the hidden layers of the actor and the critic
head_activation: tanh
action_context: false  # let an action see the other actions of its machine and of its job
prior: null            # fixed weights on pair features, added to the logits
critic: true
actor: null            # your own head, as MODULE.CLASS
