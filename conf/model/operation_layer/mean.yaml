_target_: torch_geometric.nn.SAGEConv
aggr: mean
root_weight: false  # the graph has self-loops
bias: false
