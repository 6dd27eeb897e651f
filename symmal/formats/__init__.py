"""Readers and writers: model files to a System and back, and tables of data. Private."""

__all__: list[str] = []
