"""One script per published figure; run as `python -m benchmarks.NAME`."""
