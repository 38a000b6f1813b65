"""The benchmark. `make bench ARGS=--help` lists its settings, and docs/performance.md has its figures."""
