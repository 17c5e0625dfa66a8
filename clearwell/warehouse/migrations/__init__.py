"""The steps from each schema version to the next. A step is never changed once it is released."""
