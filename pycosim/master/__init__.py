"""WHEN parts step: the plan, the algorithms, faults and the inner loop."""
