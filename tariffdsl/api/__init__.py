"""A function for each command."""


def __getattr__(name: str) -> object:
    if name != "Tariff":  # Tariffs that the first release pickled name their class here.
        raise AttributeError(f"module 'tariffdsl.api' has no attribute '{name}'")
    from tariffdsl.api.loading import Tariff

    return Tariff
