"""The benchmarks and the fault drill. Both start their own servers, on loopback only."""
