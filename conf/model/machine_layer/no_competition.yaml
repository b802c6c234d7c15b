_target_: fjsp_pyg.nn.MachineAttention
edge_dim: null  # no c_kq
