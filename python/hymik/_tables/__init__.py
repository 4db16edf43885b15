"""From a table's columns to checked arrays: numbers, labels, times and covariates."""
