"""Files scored with no project: `detect`, the API's work, and CANARY's configurations."""
