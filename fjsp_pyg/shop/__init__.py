"""Shops and plans as plain records, with their objectives, checker, bounds and generators, in NumPy alone."""

OBJECTIVES = ("makespan", "tardiness", "late_jobs", "flow_time")
