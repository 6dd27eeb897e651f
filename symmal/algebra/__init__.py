"""Signs, blocks, determinants and Hurwitz conditions, with no epidemiology. Private."""

__all__: list[str] = []
