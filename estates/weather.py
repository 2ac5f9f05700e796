"""The ``[weather]`` settings."""

from agents.settings import Amount, Probability, Settings


class Weather(Settings):
    """How patches share their weather, and the density from which curves use ``sd_crowded``."""

    between_patches: Probability = 0.0
    crowded_from: Amount | None = None
