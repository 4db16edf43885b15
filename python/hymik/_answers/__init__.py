"""What is asked of a fit beyond its tables: criteria, draws, predictions and comparisons."""
