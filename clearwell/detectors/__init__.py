"""The methods: arrays in, scores out."""
