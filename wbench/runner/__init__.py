"""Running notebooks, storing their results and writing the report."""
