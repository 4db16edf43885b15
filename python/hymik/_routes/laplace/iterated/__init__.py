"""The Laplace approximation on the multigrid: many estimated points, and a few measured ones."""
