# Imitation of the search, of the best of several samples, or of a teacher. ppo.yaml explains the shared fields.
name: imitation
instances: 64
redraw_every: 1
epochs: 1
minibatch: 384
optimiser: adam
lr: 2e-3
lr_schedule: linear
max_grad_norm: 1.0
teacher: null  # whose plans are the start: a policy, a method or a folder of plans; null: the policy being trained
samples: 1     # the start is the best of its greedy plan and so many less one samples
moves: 3000    # of the search, from that start
keep: 0.7      # the share of steps to learn from
