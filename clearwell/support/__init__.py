"""Helpers for every layer, which know nothing of water."""
