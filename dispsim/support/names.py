"""Names as people vary them."""

import re


def folded(name: str) -> str:
    """A name without the case and punctuation in which people vary."""
    return re.sub(r"[\W_]+", "", name.casefold())
