"""Measurements of speed, memory and calibration. See README.md in this folder."""
