"""Estimates with their uncertainty, and the scores that judge them."""
