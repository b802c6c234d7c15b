_target_: torch_geometric.nn.GATv2Conv
add_self_loops: false  # the graph has them
bias: false
