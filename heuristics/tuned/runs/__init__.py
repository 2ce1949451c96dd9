"""Policies that make products in runs, for a line with changeovers."""
