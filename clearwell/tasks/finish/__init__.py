"""A night's last step: form incidents, tell people, write the report and publish."""
