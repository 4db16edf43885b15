"""A dense reference for any formula at fixed hyperparameters, and formulas to try it on.

Only `fitting` imports hymik.
"""
