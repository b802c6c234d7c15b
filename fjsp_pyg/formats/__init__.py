"""InstanceData, plan and policy files."""
