"""Walking a detector forward through a site's data: grids, retraining points and alarms."""
