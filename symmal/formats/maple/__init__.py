"""Maple input, read and written."""
