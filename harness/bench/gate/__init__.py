"""`harness check`: fails when a result is worse than the baseline, or slower than a commit."""
