"""Whole drawing jobs and calibration for pib."""
