"""Covariance models, their fitting, and the kriging solver, for points and areas alike."""
