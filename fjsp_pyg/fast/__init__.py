"""The network without torch: its config, and a compiled copy of what `fjsp_pyg.nn` defines."""
