"""Running a command, and turning its outcome into an exit status."""

import warnings
from collections.abc import Sequence

from hymik._base.errors import ConvergenceWarning, InputError
from hymik._cli.arguments import build_parser
from hymik._cli.streams import tell


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    try:
        return _run(argv)
    except (InputError, ModuleNotFoundError) as error:  # the latter names the extra to install
        tell(f"hymik: error: {error}")
        return 2
    except KeyboardInterrupt:
        tell("hymik: interrupted")
        return 130


def _run(argv: Sequence[str] | None) -> int:
    try:
        options = vars(build_parser().parse_args(argv))
    except SystemExit:  # after --help or --version; mistakes raise InputError
        return 0
    # Imported late, so that --help does not wait for pandas and Ctrl-C during the wait is caught.
    from hymik._base.notices import InputWarning
    from hymik._cli.commands import COMMANDS

    told: set[str] = set()  # several findings may give the same notice

    def report(message: object, category: type[Warning], *_: object, **__: object) -> None:
        kind = "notice" if category is InputWarning else "warning"
        if (text := f"hymik: {kind}: {message}") not in told:
            told.add(text)
            tell(text)

    with warnings.catch_warnings():
        warnings.simplefilter("always", ConvergenceWarning)
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = report
        fit = COMMANDS[options.pop("command")](options)
    if not fit.converged:
        tell("hymik: the fit did not converge, so do not rely on its results")
        return 1
    return 0
