"""From results to derivations and figures. Private."""

__all__: list[str] = []
