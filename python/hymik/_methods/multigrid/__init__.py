"""`solver="multigrid"`: solves, draws, variances and the determinant without one large factor."""
