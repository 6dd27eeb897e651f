"""Limits on input. They bound work by size and never by time, so a model behaves alike on every machine."""

TEXT_CHARACTERS = 1_000_000
"""Length of a model's text."""

NESTING = 40
"""Brackets, powers and signs inside one another."""

DEPTH = 100
"""Levels of an expression once definitions are substituted. SymPy recurses a few frames for each."""

EXPONENT = 1000
"""Size of a numeric exponent, and of the power of ten in a number."""

NUMBER_BITS = 8000
"""Size of an exact numerator or denominator."""

EXPRESSION_NODES = 100_000
"""Names, numbers and operations in one expression once definitions are substituted."""

EXPANDED_STATES = 5000
"""States of an indexed model that is written out."""

EXPANDED_TERMS = 200_000
"""Terms of all sums in an indexed model that is written out."""

ARRAY_ELEMENTS = 100_000_000
"""Elements of one indexed state or parameter in one run."""

TABLE_BYTES = 100_000_000
"""Size of a file of data or of a matrix."""

TABLE_CELLS = 10_000_000
"""Cells in a table of data or in a matrix."""
