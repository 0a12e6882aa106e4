"""Multisite streamflow simulation (Hsieh, Su and Cheng)."""
