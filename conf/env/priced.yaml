# What the sequential policy sees: the relative features, and more that come from machine prices.
defaults:
  - relative
  - _self_

features: priced
max_options: 5
