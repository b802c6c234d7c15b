"""The `fjsp` command."""
