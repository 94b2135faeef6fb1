"""The figures that remarks quote, as text."""

from collections.abc import Mapping, Sequence

from dispsim.support.errors import listed


def aligned_numbers(values: list[float]) -> list[str]:
    """The values with the decimals that give the largest four digits."""
    exponent = int(f"{max(map(abs, values)):e}".split("e")[1])
    return [f"{value:.{max(3 - exponent, 0)}f}" if -4 <= exponent < 9 else f"{value:.3e}" for value in values]


def differences_text(effects: Sequence[str], differences: Mapping[int, float]) -> str:
    """Like `A 12.35, B -1.20`."""
    texts = aligned_numbers(list(differences.values()))
    return listed(f"{effects[column]} {text}" for column, text in zip(differences, texts, strict=True))


def p_text(p_value: float, digits: int = 2) -> str:
    return f"p = {p_value:.{digits}g}" if p_value >= 1e-4 else "p < 0.0001"
