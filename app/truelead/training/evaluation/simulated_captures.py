"""Simulated scans and photos of a page, and a thermal printer's strip. Training uses none of this."""

import io

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from truelead.digitize.raster.warp import Warp, apply_homography, fit_homography, nodes
from truelead.ecg.arrays import Floats
from truelead.ecg.leads import LEADS
from truelead.ecg.recording import Recording

Random = np.random.Generator

PER_MM = 12  # pixels, of a page that is to be captured
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


def _as_jpeg(image: Image.Image, quality: int) -> Image.Image:
    image.save(packed := io.BytesIO(), "JPEG", quality=quality)
    return Image.open(packed)


def saved(page: Image.Image, random: Random) -> Image.Image:
    """Simulate a clean page that was saved as a JPEG, from a textbook's 1,000 pixels to 2,400 wide."""
    width = round(np.exp(random.uniform(np.log(1000), np.log(2400))))
    return _as_jpeg(page.resize((width, page.height * width // page.width), Image.Resampling.LANCZOS), 88)


def scanned(page: Image.Image, random: Random) -> Image.Image:
    """Simulate a scan at 200 dpi, skewed by up to 3°. One in four is greyscale."""
    skewed = page.rotate(random.uniform(-3, 3), Image.Resampling.BICUBIC, expand=True, fillcolor="white")
    size = np.rint(np.array(skewed.size) * 200 / 25.4 / PER_MM).astype(int)
    scan = skewed.resize((size[0], size[1]), Image.Resampling.LANCZOS)
    return _as_jpeg(scan.convert("L") if random.random() < 0.25 else scan, int(random.integers(60, 85)))


def photographed(page: Image.Image, random: Random) -> Image.Image:
    """Simulate a photo 1,800 pixels wide: curled on a desk, in perspective, with a shadow, blur and noise."""
    size = np.array([1800, 1350])
    corners = (0.06 + 0.88 * _SQUARE + random.uniform(-0.05, 0.05, (4, 2))) * size
    places = apply_homography(fit_homography(corners, _SQUARE), 6 * nodes(0 * size, size / 6))
    places[..., 1] += 0.008 * np.sin(places[..., 0] * random.uniform(2, 6) + random.uniform(0, 6))
    return _photograph(page, places, random)


def cropped(page: Image.Image, random: Random) -> Image.Image:
    """Simulate a photo of a creased page, so close that up to 30 mm of its right side is out of view."""
    size = np.array([1800, 1350])
    shown = _SQUARE * [random.uniform(0.9, 0.94), 1] + random.uniform(-0.015, 0.015, (4, 2))
    places = apply_homography(fit_homography(_SQUARE * size, shown), 6 * nodes(0 * size, size / 6))
    for crease in random.uniform(0.15, 0.85, 2):
        # Beside a crease the paper rises towards the camera.
        rise = random.uniform(0.01, 0.03) * np.exp(-np.abs(places[..., 0] - crease) / 0.07)
        places -= rise[..., None] * (places - random.uniform(0.2, 0.8, 2))
    return _photograph(page, places, random)


def _photograph(page: Image.Image, places: Floats, random: Random) -> Image.Image:
    """Render a photo. `places` are the fractional page coordinates of every 30th pixel."""
    desk = Image.new("RGB", (2 * page.width, 2 * page.height), tuple(random.integers(50, 150, 3).tolist()))
    desk.paste(page, (page.width // 2, page.height // 2))
    photo = Warp((places + 0.5) * page.size).flattened(desk, 12, 12, smooth=False).reduce(2)
    y, x = np.ogrid[: photo.height, : photo.width]
    side = (
        (x - random.uniform(300, 1500)) * np.cos(turn := random.uniform(0, 6)) + (y - 675) * np.sin(turn)
    ) / 60
    light = (0.78 + random.uniform(0.08, 0.2) * np.tanh(side))[..., None] * random.uniform(0.88, 1, 3)
    values = np.asarray(photo.filter(ImageFilter.GaussianBlur(float(random.uniform(0.6, 1.2))))) * light
    values += random.normal(0, 3, values.shape[:2])[..., None]
    return _as_jpeg(Image.fromarray(values.clip(0, 255).astype(np.uint8)), 80)


def thermal_strip(recording: Recording, random: Random) -> Image.Image:
    """Draw 3×4 on paper 100 mm high.

    Each panel has its own baseline; half the strips have a pulse per column.
    """
    gap = random.choice([0, 12])
    size = np.array([285 + 3 * gap, 100])
    strip = Image.new("RGB", tuple((PER_MM * size).tolist()), (255, 246, 244))
    pen = ImageDraw.Draw(strip)

    def line(points: Floats, colour: str = "#202028", width: int = 3) -> None:
        pen.line((PER_MM * points).ravel().tolist(), colour, width)

    for step, colour, width in ((1, "#f8c8c0", 1), (5, "#f09890", 2)):
        for at in range(0, size[0], step):
            line(np.array([[at, 0], [at, size[1]]]), colour, width)
            line(np.array([[0, at], [size[0], at]]), colour, width)
    length = round(2.5 * recording.rate)
    for number, lead in enumerate(LEADS):
        column, row = divmod(number, 3)
        left = 20 + column * (62.5 + gap)
        level = 24 + 26 * row + random.uniform(-5, 5)
        samples = recording.signals[number, column * length :][:length]
        x = left + 25 * np.arange(len(samples)) / recording.rate
        line(np.column_stack([x, level - 10 * (samples - np.median(samples))]))
        pen.text((PER_MM * (left + 1), PER_MM * (level - 9)), lead, "#202028", font_size=4 * PER_MM)
        if row == 1 and (gap or not column):
            line(
                np.column_stack(
                    [left - np.array([10, 8, 8, 3, 3, 2]), level - np.array([0, 0, 10, 10, 0, 0])]
                )
            )
    pen.text((PER_MM * 20, PER_MM * 94), "25 mm/s    10 mm/mV", "#202028", font_size=3.5 * PER_MM)
    return strip
