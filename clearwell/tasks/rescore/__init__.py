"""A night's third step: score new data, and store alarms and KPIs."""
