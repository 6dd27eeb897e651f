"""The sections of a derivation. Each is a function that takes a Writer and a Subject, and says only what was shown."""
