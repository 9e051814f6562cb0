"""asv benchmarks. See docs/regressions.md."""
