defaults:
  - daniel
  - _self_

features: hgnn
reward: mean_bound
rivals: actions  # HGNN reads no competition graph, and this one is the cheapest to build
may_use: true
