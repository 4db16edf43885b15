"""Divide and conquer: fit overlapping pieces of the map alone."""
