"""Synthetic patches of ECG paper, crowded with labels, scales and other words in many fonts."""

import os
import string
from functools import cache
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageFont, ImageOps
from scipy import ndimage

from truelead.digitize.raster.label_ocr import LABELS, SCALES, Word
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import CHEST_LEADS, LIMB_LEADS
from truelead.training.fitting import synthetic_patches
from truelead.training.fitting.synthetic_patches import FINE, HEIGHT, WIDTH, Patch, Random

# Whichever of these are installed are used; matplotlib brings the first four.
_FAMILIES = (
    *("DejaVuSans", "DejaVuSerif", "STIXGeneral", "cmss10", "LiberationSans", "LiberationSerif"),
    *("LiberationMono", "FreeSans", "FreeSerif", "FreeMono", "NimbusSans", "NimbusRoman", "NimbusMono"),
    *("C059", "P052", "URWGothic", "URWBookman", "Roboto", "OpenSans", "Carlito", "Caladea", "Hack"),
    *("Inconsolata", "OCRB.", "routed-gothic", "ComicNeue"),
)
_HANDWRITING = ("dkg", "Humor-Sans", "ComicNeue", "cmss10")
_UNUSED_STYLES = ("Ital", "ital", "Obli", "Display", "Math")
_OTHER_WORDS = (
    "Vent. rate|PR interval|QRS|QT/QTc|P-R-T axes|bpm|BPM|ms|Hz|25 Hz|50 Hz|50Hz|AC50|150 Hz|0.05-100Hz|ID:|"
    "Name:|Age 25|50 years|Male|Sinus rhythm|Abnormal ECG|RV5/SV1|RV5+SV1|mV|1.10 mV|AV block|LVH|ECG|12SL|"
    "10 Hz|100Hz|20 s|125 ms|50 bpm|25/10|"
    "Dr|Ref By|Speed:|Limb:|Chest:|Unconfirmed|HR|10:25:50|10 s|2.5s|Filter|mmHg|Lead|Rhythm|VT|AF|Axis|cm"
)
_RIGHT_SIDED = ("V3R", "V4R", "V5R", "V6R")
_SYMMETRIC = ("I", "II", "III")  # read the same upside down
_LINE_PITCH = 7.5  # mm from one line of words to the next


@cache
def _families(names: tuple[str, ...]) -> list[list[Path]]:
    """Return the upright font files of each of these families that is installed."""
    shared = os.environ.get("XDG_DATA_DIRS", "/usr/share").split(os.pathsep)
    folders = (synthetic_patches.font_folder(), *(Path(folder, "fonts") for folder in shared))
    files = {path.name: path for folder in folders for path in folder.rglob("*.[ot]tf")}
    upright = [files[name] for name in sorted(files) if not any(style in name for style in _UNUSED_STYLES)]
    families = [[path for path in upright if path.name.startswith(family)] for family in names]
    return [paths for paths in families if paths]


@cache
def _font(path: Path, size: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)


def _random_spelling(phrase: str, random: Random) -> str:
    """Return one of the ways in which carts print this phrase."""
    spellings = [phrase]
    if phrase in SCALES:
        number, unit = phrase.split()
        decimals = "" if "." in number else random.choice(["", "", "", ".0", ".0", ",0", ".00"])
        units = [unit, unit, unit, "mm/sec", "mm/S"] if unit == "mm/s" else [unit, unit, unit, "mm/mv"]
        spellings = [f"{number}{decimals}{random.choice(['', ' '])}{random.choice(units)}"]
    elif phrase in LIMB_LEADS[:3]:
        spellings = [phrase] * 6 + [f"D{phrase}", f"D{len(phrase)}", f"L{len(phrase)}", f"L{len(phrase)}"]
    elif "aV" in phrase:
        spellings = [phrase] * 4 + [phrase.upper()] * 2 + [phrase.replace("V", "v")]
    elif phrase in CHEST_LEADS:
        spellings = [phrase] * 8 + [phrase.lower(), phrase.replace("V", "C")]
    elif phrase.endswith("R"):
        spellings = [phrase] * 4 + [phrase.replace("R", other) for other in ("r", " R")]
    return str(random.choice(spellings))


def _render_text(text: str, random: Random, names: tuple[str, ...] = _FAMILIES) -> Image.Image:
    """Render text in a random font, at FINE pixels per millimetre and with no margin."""
    families = _families(names)
    family = families[random.integers(len(families))]
    if names is _FAMILIES and random.random() < 0.1:  # Times is on many carts, and its thin strokes fade
        family = _families(("STIXGeneral.", "LiberationSerif-R", "NimbusRoman-R"))[-1]
    is_dotted = random.random() < 0.2  # a thermal printer's bitmap font
    size = int(random.integers(11, 20)) if is_dotted else 48
    font = _font(family[random.integers(len(family))], size)
    spacing = size * random.choice([0, 0, random.uniform(-0.03, 0.18)])
    image = Image.new("L", (size * (len(text) + 2), 2 * size))
    pen = ImageDraw.Draw(image)
    x = size / 2
    pen.fontmode = "1" if is_dotted else "L"
    for letter in text:
        pen.text((round(x), size // 4), letter, 255, font)
        x += font.getlength(letter) + spacing
    if not is_dotted and random.random() < 0.15:
        image = image.filter(ImageFilter.GaussianBlur(1.2)).point(
            [min(255, 3 * level) for level in range(256)]
        )
    if random.random() < 0.3:
        image = _distorted(image, size * 0.035, random)
    image = image.crop(image.getbbox())
    largest = 7.5 if len(text) < 5 and random.random() < 0.25 else 5.0
    tall = FINE * np.exp(random.uniform(np.log(2.3), np.log(largest))) / size
    wide = tall * np.exp(random.normal(0, 0.14))
    return image.resize((max(2, round(image.width * wide)), max(2, round(image.height * tall))))


def _distorted(image: Image.Image, pixels: float, random: Random) -> Image.Image:
    """Bend the letters smoothly, to stand for the fonts that are not installed."""
    coarse = random.standard_normal((2, 7, 3 * image.width // image.height + 4), np.float32)
    shifts = [Image.fromarray(plane).resize(image.size, Image.Resampling.BICUBIC) for plane in coarse]
    places = np.indices(image.size[::-1]) + pixels * np.array(shifts)
    return Image.fromarray(ndimage.map_coordinates(np.asarray(image), places, order=1))


def _with_handwritten_r(text: str, random: Random) -> Image.Image:
    """Render a printed label such as V4, to which someone has added an R."""
    label = _render_text(text[:2], random)
    letter = _render_text("R", random, _HANDWRITING)
    height = round(label.height * random.uniform(0.8, 1.5))
    letter = letter.resize((max(2, letter.width * height // letter.height), height))
    left = label.width + round(FINE * random.uniform(0.1, 1.5))
    image = Image.new("L", (left + letter.width, max(label.height, height)))
    for part, x in ((label, 0), (letter, left)):
        image.paste(part, (x, int(random.integers(image.height - part.height + 1))))
    return image


def _boxed(image: Image.Image, random: Random) -> Image.Image:
    """Put text in a black box, or now and then in a frame."""
    boxed = ImageOps.expand(image, tuple(random.integers(6, 40, 2).tolist()))
    return ImageOps.invert(boxed) if random.random() < 0.8 else ImageOps.expand(boxed, 4, 255)


def _random_phrase(random: Random) -> tuple[str, str]:
    """Return a phrase of the vocabulary, or "" for a distractor, and the text to print."""
    kinds = {"lead": 0.46, "other": 0.12, "scale": 0.24, "word": 0.11, "letters": 0.07}
    kind = random.choice(list(kinds), p=list(kinds.values()))
    if kind == "word":
        return "", str(random.choice(_OTHER_WORDS.split("|")))
    if kind == "letters":
        letters = [*string.ascii_letters, *string.digits * 3, *"/:.-"]
        return "", "".join(random.choice(letters, random.integers(3, 9)))
    phrase = str(random.choice({"lead": LABELS[:12], "other": LABELS[12:], "scale": SCALES}[kind]))
    return phrase, _random_spelling(phrase, random)


def _marked_share(phrase: str, text: str) -> float:
    """Return the fraction of the text that is the target. A scale is located by its first two digits."""
    return 1.8 / len(text) if phrase in SCALES else 1


def _draw_words(patch: Patch, signals: Floats) -> list[Word]:
    """Fill the patch with lines of words, and return those that are in the vocabulary."""
    random = patch.random
    words = []
    strength = patch.random.uniform(0.6, 1.3)
    on_traces = patch.chance(0.4)
    for line in np.arange(random.uniform(2, _LINE_PITCH), HEIGHT - 2, _LINE_PITCH):
        if on_traces and patch.chance(0.7):
            lead, start = random.integers(1000, size=2).tolist()
            samples = random.uniform(3, 10) * synthetic_patches.excerpt(signals, lead, start)
            patch.trace(samples, 0, WIDTH, line + random.uniform(-1, 3), 25)
        left = random.uniform(0, 7)
        while True:
            phrase, text = _random_phrase(random)
            is_amended = phrase in _RIGHT_SIDED and patch.chance(0.3)
            image = _with_handwritten_r(text, random) if is_amended else _render_text(text, random)
            marked = image.width / FINE * _marked_share(phrase, text)
            if phrase in LABELS and patch.chance(0.2 if phrase in LABELS[13:] else 0.05):
                image = _boxed(image, random)
            width = image.width / FINE
            y = line + random.uniform(-1.2, 1.2)
            if left + min(width, 14) > WIDTH:
                break
            if patch.chance(0.1):
                image = image.rotate(180)
                phrase = phrase if text in _SYMMETRIC else ""
            corner = round(left * FINE), round(y * FINE - image.height / 2)
            layer = patch.pen if patch.chance(0.08) else patch.marks
            layer.paste(min(255, round(255 * strength)), corner, image)
            if phrase in LABELS[3:] and patch.chance(0.3):  # the mark between two columns
                x = left - random.uniform(-0.3, 1.8)
                ends = [(x, y - random.uniform(0, 8)), (x, y + random.uniform(2.5, 8))]
                patch.line(patch.marks, ends, random.uniform(0.15, 0.6))
            if phrase:
                words.append(Word(phrase, left + (marked if phrase in SCALES else width) / 2, y, marked))
            left += width + (random.uniform(1.2, 7) if len(text) > 4 else random.uniform(3.5, 8))
    return words


def make_patch(signals: Floats, random: Random) -> tuple[Image.Image, list[Word]]:
    """Return a patch as the network sees it, and the phrases in it, from 12 leads at RATE."""
    patch = Patch(random, for_ink=False)
    per_mm = float(np.exp(random.uniform(np.log(2.8), np.log(10))))
    synthetic_patches.draw_rows(patch, signals)
    synthetic_patches.draw_clutter(patch)
    words = _draw_words(patch, signals) if patch.chance(0.93) else []
    return synthetic_patches.render(patch, per_mm), words
