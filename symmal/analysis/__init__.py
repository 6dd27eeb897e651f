"""From a System to frozen results. Nothing here prints or formats a document. Private."""

__all__: list[str] = []
