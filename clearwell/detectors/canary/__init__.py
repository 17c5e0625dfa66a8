"""The algorithms of EPA's CANARY 4.3, and the detectors that run them."""
