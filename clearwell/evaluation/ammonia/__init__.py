"""A simulated aeration tank, injected sensor faults, and the paper's Table 4."""
