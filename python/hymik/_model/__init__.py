"""From a formula or keywords, and a table, to a problem."""
