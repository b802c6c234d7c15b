# Every machine decides at once, and sees the rules' priorities and the work that is coming its way.
defaults:
  - priced
  - _self_

features: contested
dispatch: many
max_options: 4
