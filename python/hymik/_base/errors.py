"""The package's exception and warning."""


class InputError(ValueError):
    """The data, the graph or an option cannot be used; the message gives cause and remedy."""


class ConvergenceWarning(UserWarning):
    """A fit stopped short of its tolerance, so its numbers may be wrong."""
