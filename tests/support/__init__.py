"""Example problems, and a dense reference calculation that shares no code with the package.

Only `fitting` imports hymik.
"""
