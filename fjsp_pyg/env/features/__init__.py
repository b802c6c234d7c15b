"""Named features, in four families.

A family's module has a named tuple each for operations, machines and pairs, and a kernel that fills them in by keyword.
To add a feature, add a field at the end of the tuple and give its formula in that call.
"""
