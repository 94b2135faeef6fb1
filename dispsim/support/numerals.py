"""Numbers as people type them in scenario files and on the command line, and as dispsim writes them."""

import math
import re
from decimal import Decimal

from dispsim.support import limits
from dispsim.support.errors import InputError, shown

_PLAIN = r"[-+]?(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_EXPRESSION = re.compile(rf"({_PLAIN})(?:\s*(\^|\*\*|/)\s*({_PLAIN}))?")


def parse_number(value: object) -> float:
    """Reads 25, 2.5e1, 5^2 and 1/4."""
    if value is None or isinstance(value, list | dict):
        raise InputError("expected one number")
    text = str(value).strip().replace("−", "-").replace("²", "^2")
    match = _EXPRESSION.fullmatch(text)
    if not match:
        hint = "; use a decimal point, no commas, and [ ] around a list" if "," in text else ""
        raise InputError(f"{shown(value)} is not a finite number{hint or '; write it like 4, 0.5, 1e5 or 5^2'}")
    try:
        number = float(match[1])
        if match[2] == "/":
            number /= float(match[3])
        elif match[2]:
            number = math.copysign(math.pow(abs(number), float(match[3])), number)
    except (ArithmeticError, ValueError):
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{shown(value)} is not a finite number; use a smaller one")
    return number


def parse_count(value: object, least: int, most: int) -> int:
    """Reads 100000, 100_000, 1e5 and 10^5."""
    number = parse_number(value)
    text = str(value).strip()
    exact = Decimal(text) if re.fullmatch(_PLAIN, text) else Decimal(number)
    if exact != exact.to_integral_value():
        raise InputError(f"{shown(value)} is not a whole number")
    if not least <= exact <= most:
        top = f"{most:,}" if most < 10**12 else f"{most:.1e}"
        raise InputError(f"{shown(value)} is outside the limit of {least:,} to {top}")
    return int(exact)


def parse_replicates(value: object) -> int:
    return parse_count(value, 1, limits.MAX_REPLICATES)


def parse_null_replicates(value: object) -> int:
    return parse_count(value, limits.MIN_CALIBRATION_REPLICATES, limits.MAX_REPLICATES)


def parse_seed(value: object) -> int:
    return parse_count(value, 0, limits.MAX_SEED)


def parse_workers(value: object) -> int:
    return parse_count(value, 1, limits.MAX_WORKERS)


def parse_level(value: object) -> float:
    level = parse_number(value)
    if not limits.MIN_LEVEL <= level < 1:
        raise InputError(
            f"an error rate must be at least {limits.MIN_LEVEL:g} and below 1, not {shown(value)}; 5% is 0.05"
        )
    return level


def number_text(value: float) -> str:
    """The shortest text that reads back as `value`."""
    return repr(float(value)).removesuffix(".0")
