"""Material dates in CP-SAT."""


def add(shop: object) -> None:
    """They are among the operations' releases, which bound the variables."""
