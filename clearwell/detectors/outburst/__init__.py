"""Bacterial outbursts in wells, after Frolich, Vaizel-Ohayon and Fishbain (2017)."""
