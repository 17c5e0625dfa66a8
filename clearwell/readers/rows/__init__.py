"""The third stage of reading: cells to tidy rows."""
