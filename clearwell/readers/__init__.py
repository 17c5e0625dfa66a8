"""A file or a database query in, tidy rows out."""
