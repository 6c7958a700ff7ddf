"""One folder a study. docs/api.md says which of their names are public."""
