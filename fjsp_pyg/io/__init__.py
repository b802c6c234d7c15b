"""Instance, plan and policy files."""
