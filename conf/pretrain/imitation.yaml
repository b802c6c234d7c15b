# The run begins by imitating, and then its algorithm takes over. conf/algorithm/imitation.yaml explains the rest.
share: 0.2  # of the episodes; in each phase the learning rate follows a schedule of its own
teacher: null
samples: 1
moves: 3000
instances: 48
minibatch: 384
keep: 1.0
lr: 4e-3
