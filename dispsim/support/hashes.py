"""Content hashes, which name saved work and seed random streams."""

import hashlib
import json


def content_key(*content: object) -> str:
    """128 bits, in hex, that depend on JSON-like `content` alone."""
    text = json.dumps(content, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:32]
