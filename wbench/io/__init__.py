"""Files to signals and events; the catalog, downloads and the simulated cohort."""
