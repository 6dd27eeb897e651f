"""The reader of LaTeX. Text passes through tex, layout, rows, glyphs, names and formulas; reader picks the model."""
