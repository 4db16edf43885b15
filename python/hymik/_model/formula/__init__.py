"""A model's formula, as plain values and as text."""

from hymik._model.formula.parser import parse
from hymik._model.formula.parts import Call, Formula, Lag, Written, blamed

__all__ = ["Call", "Formula", "Lag", "Written", "blamed", "parse"]
