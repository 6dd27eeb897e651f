"""The qualitative analysis of a model: where solutions stay, where they rest, and whether they return there."""
