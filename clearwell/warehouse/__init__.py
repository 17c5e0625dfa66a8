"""The DuckDB warehouse. All SQL lives here."""
