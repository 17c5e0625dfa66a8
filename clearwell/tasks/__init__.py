"""The steps of a run. Each reads the warehouse, calls the layers below, and writes back."""
