"""Deciding, without running it, whether a formula from a file may be evaluated."""

import ast
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from hymik._base.errors import InputError
from hymik._base.messages import shown
from hymik._base.names import has_column
from hymik._model.formula import syntax

_MATHEMATICS = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs")
_NUMPY = ("sin", "cos", "tanh", "square", "minimum", "maximum", "clip", "where", "floor")
_CODINGS = ("treatment", "sum", "helmert", "diff", "poly")
_FUNCTIONS = {
    *("C", "I", "Q", "center", "scale", "standardize", "poly", "bs", "cr", "cs", "cc"),
    *("Treatment", "Sum", "Helmert", "Diff", "Poly", *_MATHEMATICS),
    *(f"np.{name}" for name in (*_MATHEMATICS, *_NUMPY)),
    *(f"contr.{name}" for name in _CODINGS),
}
_CONSTANTS = {"np.pi", "np.e", *(f"contr.{name}" for name in _CODINGS)}
_DATE_PARTS = {"year", "quarter", "month", "day", "dayofweek", "weekday", "dayofyear"}
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.FloorDiv, ast.Mod, ast.BitAnd, ast.BitOr)
_LONGEST = 10_000
# No quotation holds another's mark, so Python and formulaic agree on where each one ends.
_UNAMBIGUOUS = re.compile(r"""(?:[^`'"\\#]|([`'"])[^`'"\\]*\1)*""")
_QUOTED = re.compile(r"`[^`]*`")


@dataclass(frozen=True)
class Withheld:
    """Stands where the formula would. It is not text, so nothing can evaluate it by oversight."""

    formula: str

    def _refuse(self, *_: object) -> NoReturn:
        raise InputError(
            f"The saved formula {shown(self.formula)} goes beyond the functions and syntax that "
            "are known to be harmless, and predicting would run it as Python. If you trust the "
            "file, open it with hymik.load(path, trust_formula=True)."
        )

    # Covariates that are not text are taken for a list of columns, and an offset is joined to text.
    __iter__ = __radd__ = _refuse

    def __str__(self) -> str:
        return self.formula


def vetted(covariates: str, columns: Sequence[Any] | None) -> Any:
    """The covariates' text, or `Withheld`. Without `columns`, the file is trusted."""
    return (
        covariates if columns is None or is_harmless(covariates, columns) else Withheld(covariates)
    )


def vetted_offset(offset: str, columns: Sequence[Any] | None) -> Any:
    """Likewise for what `offset()` holds. A column alone is looked up, and not evaluated."""
    safe = columns is None or syntax.column(offset) or is_harmless(f"I({offset})", columns)
    return offset if safe else Withheld(offset)


def is_harmless(formula: str, columns: Sequence[Any]) -> bool:
    """Whether its Python parts only apply known functions to the columns and to constants."""
    from formulaic.parser.algos import tokenize  # formulaic is slow to import

    if len(formula) > _LONGEST:
        return False
    try:
        parts = [token.token for token in tokenize(formula) if token.kind.value == "python"]
        return all(_is_harmless_code(part, columns) for part in parts)
    except Exception:  # whatever cannot be parsed is not known to be harmless
        return False


def _is_harmless_code(code: str, columns: Sequence[Any]) -> bool:
    def is_column(node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and has_column([*columns, "_quoted_"], node.id)

    def allowed(node: ast.AST) -> bool:
        match node:
            case ast.Constant() | ast.Name():
                return isinstance(node, ast.Constant) or is_column(node)
            case ast.Attribute(ast.Attribute(column, "dt"), part):
                return is_column(column) and part in _DATE_PARTS
            case ast.Attribute():
                return ast.unparse(node) in _CONSTANTS
            case ast.Call(function, arguments, keywords):
                named = all(each.arg and each.arg[0] != "_" for each in keywords)
                values = [*arguments, *(each.value for each in keywords)]
                return ast.unparse(function) in _FUNCTIONS and named and all(map(allowed, values))
            case ast.BinOp(left, operator, right):
                # A power of constants, or a repeated text or list, could fill the memory.
                power = isinstance(operator, ast.Pow) and any(map(is_column, ast.walk(left)))
                sides = all(allowed(side) and not _is_sequence(side) for side in (left, right))
                return sides and (power or isinstance(operator, _ARITHMETIC))
            case ast.UnaryOp(_, operand):
                return allowed(operand)
            case ast.Compare(left, _, others):
                return all(map(allowed, [left, *others]))
            case ast.List(items) | ast.Tuple(items):
                return all(map(allowed, items))
        return False

    if not _UNAMBIGUOUS.fullmatch(code):
        return False
    if not all(has_column(columns, name[1:-1]) for name in _QUOTED.findall(code)):
        return False
    return allowed(ast.parse(_QUOTED.sub(" _quoted_ ", code).strip(), mode="eval").body)


def _is_sequence(node: ast.AST) -> bool:
    text = isinstance(node, ast.Constant) and isinstance(node.value, str | bytes)
    return text or isinstance(node, ast.List | ast.Tuple)
