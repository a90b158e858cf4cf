"""The benchmark. Each module registers its sections with ``harness.section``; scripts/benchmark runs them."""
