"""What planners need beyond the research library: their tables, re-planning and reports."""
