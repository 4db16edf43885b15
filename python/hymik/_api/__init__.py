"""The public classes and functions. They are thin, and only they know all the rest."""
