"""A state's graph, and the families of features that fill it in.

A family's module has a named tuple each for operations, machines and pairs, and a kernel that fills them in by keyword.
To add a feature, add a field to the tuple and give its formula in that call. It is used only where a config names it.
In a call with more than fifteen keywords, Numba allows no `if`, `and` or `or`; work those out on the lines before.
"""
