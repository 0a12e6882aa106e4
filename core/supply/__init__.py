"""Sharing water among its users, storing it, and the risk of running short."""
