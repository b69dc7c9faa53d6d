"""A small network that finds lead labels, and the printed speed and gain, on a dewarped page.

It knows only the phrases in VOCABULARY, so it cannot read a patient's name.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage, special

from truelead.digitize.raster.segmentation import ACROSS, DOWN
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import LEADS
from truelead.runtime import layers
from truelead.runtime.layers import Array, Conv2d, depth_to_space, relu, residual_block, space_to_depth

LABELS = (*LEADS, "-aVR", "V3R", "V4R", "V5R", "V6R", "V7", "V8", "V9")
SCALES = ("12.5 mm/s", "25 mm/s", "50 mm/s", "5 mm/mV", "10 mm/mV", "20 mm/mV")
VOCABULARY = LABELS + SCALES
CELL = (8, 16)  # pixels, down and across, for which the network gives one answer
# Its channels: the log odds of a phrase; mm to that phrase's middle, across and down, and its half width;
# and the log odds of each phrase.
PRESENCE = 0
PLACE = slice(1, 4)
KINDS = slice(4, None)
_MIN_PRESENCE = 0.25
_MIN_READING = 0.005


@dataclass(frozen=True)
class Word:
    """A recognised phrase, in millimetres on the dewarped page, with y downward."""

    text: str
    x: float  # of its centre; for a scale, the centre of its digits
    y: float
    width: float
    readings: tuple[tuple[str, float], ...] = ()  # each text that it may have, and the probability of that

    @property
    def confidence(self) -> float:
        return dict(self.readings)[self.text]


def greys(contrasts: Floats) -> Floats:
    """Return two channels: mean darkness, and darkness in the palest colour, which hides a coloured grid."""
    red, green, blue = np.moveaxis(contrasts, -1, 0)
    return np.stack([(red + green + blue) / 3, np.minimum(np.minimum(red, green), blue)], axis=-1)


def run(conv: Conv2d, values: Array) -> Array:
    """Run the forward pass on (n, rows, columns, 2), and return the outputs for each CELL."""
    values = relu(conv("down0", space_to_depth(values, 4), 24, 3))
    values = residual_block(conv, "look1", relu(conv("down1", space_to_depth(values), 48, 1)))
    near = residual_block(conv, "look2", relu(conv("down2", space_to_depth(values), 64, 1)))
    wide = residual_block(conv, "look3", relu(conv("down3", space_to_depth(near), 96, 1)))
    wide = residual_block(conv, "bottom", wide)
    values = residual_block(conv, "again", near + depth_to_space(conv("up", wide, 4 * 64, 1)))
    return conv("output", values, KINDS.start + len(VOCABULARY), 1)


def find_words(values: Floats) -> tuple[Word, ...]:
    """Return the upright phrases in the result of `greys`."""
    rows, columns, _ = values.shape
    padded = np.pad(values, ((0, -rows % (2 * CELL[0])), (0, -columns % (2 * CELL[1])), (0, 0)))
    outputs = run(partial(layers.conv2d, layers.load_weights("lettering")), padded[None])[0]
    presence = special.expit(outputs[..., PRESENCE])
    peaks = (presence == ndimage.maximum_filter(presence, 5)) & (presence > _MIN_PRESENCE)
    words = []
    for row, column in np.argwhere(peaks):
        kinds = special.softmax(outputs[row, column, KINDS])
        across, down, half_width = outputs[row, column, PLACE].tolist()
        x = (column + 0.5) * CELL[1] / ACROSS + across
        y = (row + 0.5) * CELL[0] / DOWN + down
        probabilities = zip(VOCABULARY, (presence[row, column] * kinds).tolist(), strict=True)
        readings = tuple(reading for reading in probabilities if reading[1] > _MIN_READING)
        words.append(Word(VOCABULARY[kinds.argmax()], float(x), float(y), 2 * abs(half_width), readings))
    return tuple(words)
