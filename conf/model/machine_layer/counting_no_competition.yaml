_target_: fjsp_pyg.nn.MachineCounting
edge_dim: null  # no c_kq
