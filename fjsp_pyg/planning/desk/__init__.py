"""The planners' desk: the report on a local page, with controls. Each is one call that the commands also make."""
