_target_: fjsp_pyg.nn.MachineCounting
