# Active actions, a window of operations, and features that mean the same in a shop of any size.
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
