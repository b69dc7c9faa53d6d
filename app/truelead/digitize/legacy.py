"""The column edges of release 0.2.0, replayed to find the decisions that it saved on a printout."""

import numpy as np

from truelead.digitize.columns import RowLayout, even_edges, label_edges
from truelead.ecg.arrays import Floats


def column_edges(layout: RowLayout) -> Floats:
    """Return equal columns unless the labels are clearly uneven. Pen lifts are ignored."""
    equal = even_edges(layout.rows, layout.columns)
    at_labels = label_edges(layout)
    is_uneven = np.abs(at_labels - equal).max() > 0.3 * (equal[1] - equal[0])
    return at_labels if is_uneven else equal
