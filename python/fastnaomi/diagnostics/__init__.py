"""Comparisons and checks on posteriors, for any model."""
