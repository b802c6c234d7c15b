# What the default policy sees.
defaults:
  - daniel
  - _self_

features: relative
actions: active
window: 3
chain: successor
rivals: actions
may_use: true
max_jobs: 64
max_options: 10
