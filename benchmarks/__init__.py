"""Speed, as ratios measured within one run. docs/performance.md has the latest figures."""
