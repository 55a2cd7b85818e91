"""The density-ratio scores: plan the contrasts, then reduce the log-ratios."""
