"""How far apart colours look, with normal vision and with each kind of dichromacy."""

import numpy as np
from matplotlib.colors import to_rgb

# On linear RGB, from Machado, Oliveira and Fernandes (2009), at full severity.
VISIONS = {
    "normal": np.eye(3),
    "protan": [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
    "deutan": [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
    "tritan": [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
}
# Ottosson's Oklab (2020): linear RGB to cone responses, and their cube roots to lightness and two hues.
_CONES = [
    [0.41222147, 0.53633254, 0.05144599],
    [0.21190350, 0.68069955, 0.10739696],
    [0.08830246, 0.28171884, 0.62997870],
]
_OKLAB = [
    [0.21045426, 0.79361779, -0.00407205],
    [1.97799850, -2.42859221, 0.45059371],
    [0.02590404, 0.78277177, -0.80867577],
]


def as_seen(colours):
    """(vision, colour, 3) in Oklab, where black to white is 100 and about 2 is just noticeable."""
    rgb = np.array([to_rgb(colour) for colour in colours])
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    seen = np.array([np.clip(linear @ np.transpose(matrix), 0, 1) for matrix in VISIONS.values()])
    return 100 * np.cbrt(seen @ np.transpose(_CONES)) @ np.transpose(_OKLAB)


def distance(one, other):
    """To the eye that finds them closest."""
    seen = as_seen([one, other])
    return np.linalg.norm(seen[:, 0] - seen[:, 1], axis=1).min()
