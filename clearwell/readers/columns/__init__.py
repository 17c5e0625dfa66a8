"""The second stage of reading: what each column is for, and what it measures."""
