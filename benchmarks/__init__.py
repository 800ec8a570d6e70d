"""Speed and memory benchmarks. Run them on an otherwise idle machine."""
