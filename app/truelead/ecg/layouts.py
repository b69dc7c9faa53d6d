"""How the twelve leads are laid out on a page."""

from truelead.ecg.leads import CHEST_LEADS, LIMB_LEADS

LAYOUTS = {"3x4": 4, "6x2": 2, "12x1": 1}  # columns
INVERTED_AVR = "−aVR"
_CABRERA = ("aVL", "I", INVERTED_AVR, "II", "aVF", "III")


def lead_order(cabrera: bool) -> tuple[str, ...]:
    """Down each column in turn."""
    return (_CABRERA if cabrera else LIMB_LEADS) + CHEST_LEADS
