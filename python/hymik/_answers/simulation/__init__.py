"""Drawing a table and its true effects from the model."""
