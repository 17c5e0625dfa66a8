"""How single dates and values are written. Every stage of reading uses these."""
