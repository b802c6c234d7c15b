"""Annealing an order of dispatch, for shops with people, tools or unlimited machines.

There a delay hands an operation to another unit, and so changes the schedule's graph. Replaying the order follows that.
"""
