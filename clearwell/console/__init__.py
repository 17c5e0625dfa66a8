"""The operators' web application."""
