"""The first stage of reading: bytes to tables of text cells."""
