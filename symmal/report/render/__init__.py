"""From a document to LaTeX, PDF, Markdown and HTML."""
