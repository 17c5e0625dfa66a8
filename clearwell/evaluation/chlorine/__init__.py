"""Measures `chlorine_decay`, on known or injected decays."""
