"""Drawing a table and its true effects from the model."""

from hymik._answers.simulation.draw import simulate

__all__ = ["simulate"]
