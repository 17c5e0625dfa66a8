"""Sites as one network: which follows which, and what the water upstream explains."""
