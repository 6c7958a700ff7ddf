"""Speed, memory and responsiveness. Run with `make bench`; docs/benchmarks.md gives the method."""
