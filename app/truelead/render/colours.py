"""The colours of paper, ink and marks."""

from truelead.ecg.patterns import SIX_SETS

PAPER = "#fffafa"
FINE_GRID = "#f7dfdf"
BOLD_GRID = "#eab0b0"
INK = "#16181d"
GHOST = "#7c8ba6"  # a tracing behind the main one
PICK = "#1a6fc4"  # a selection
SIGN = "#f2b200"
COMPARED = "#1565d8"  # a prior or a predicted beat
DIFFERENCE = "#70ffb020"  # translucent; the area between two beats
WARNING = "#b3261e"
BY_HAND = "#38b3261e"  # translucent; a segment that was drawn by hand
READ = "#0060e0"  # a digitized trace over its printed page
MARKED_PANEL = "#c25400"  # the outline of a panel that needs a look

# Labels
CORRECTED = "#0b6b45"
PREVIEW = "#9a5300"
ARTIFICIAL = "#6a3ba6"
PLAIN = "#4a5260"
# Okabe and Ito's colour-blind-safe palette; the second set of each pair is also dashed.
SET_COLOURS = dict(
    zip(SIX_SETS, ("#0072b2", "#3fa7e0", "#d55e00", "#d99400", "#009e73", "#c0629a"), strict=True)
)
