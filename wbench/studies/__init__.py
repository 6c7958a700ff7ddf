"""One folder a study. What a study exports from its `__init__` is public."""
