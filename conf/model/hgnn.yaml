# The network of Song et al. (2023). conf/tuning has the PPO settings of that paper.
architecture: hgnn
depth: 2      # rounds
width: 128    # of the operations' MLPs
out_width: 8  # of the embeddings
pooling: mean
head_widths: [64, 64]
head_activation: tanh
critic: true
actor: null
