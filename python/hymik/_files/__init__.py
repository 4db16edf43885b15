"""From bytes to tables. Nothing here knows a model."""
