"""Multisite streamflow simulation and shortage risk (Hsieh, Su and Cheng)."""
