"""The ``[weather]`` settings."""

from agents.settings import Amount, Probability, Settings


class Weather(Settings):
    """How patches share their weather, and the density from which curves use ``sd_crowded``."""

    #: The correlation between any two patches' deviates.
    between_patches: Probability = 0.0
    #: A density.
    crowded_from: Amount | None = None
