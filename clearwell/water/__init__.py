"""The field's facts: parameters, units and series."""
