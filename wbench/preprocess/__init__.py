"""Montages, resampling, filters and artefact rules."""
