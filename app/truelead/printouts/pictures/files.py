"""The pictures in a file, within limits: PNG, JPEG, TIFF or BMP, or the pages of a scanned PDF."""

import io
import warnings

import numpy as np
from PIL import Image, ImageOps

from truelead.ecg.errors import NotAnEcgError, ReadError

MOST_PIXELS = 120_000_000
_LONGEST = 3400  # pixels; a page needs no more
_KINDS = ("PNG", "JPEG", "TIFF", "BMP")


def _opened(raw: bytes) -> Image.Image:
    """Only its header is read."""
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        try:
            return Image.open(io.BytesIO(raw), formats=_KINDS)
        except Image.DecompressionBombError:
            raise _too_large() from None
        except OSError:
            raise NotAnEcgError(
                "it is in no ECG format that TrueLead knows, or is a damaged picture"
            ) from None


def _too_large() -> ReadError:
    return ReadError(f"it has more than the limit of {MOST_PIXELS // 10**6} megapixels")


def page_count(raw: bytes) -> int:
    """A phone's JPEG may hold further pictures, but they are no pages."""
    image = _opened(raw)
    return int(getattr(image, "n_frames", 1)) if image.format == "TIFF" else 1


def comment(raw: bytes) -> str:
    return str(_opened(raw).info.get("Comment", ""))


def picture(raw: bytes, number: int) -> Image.Image:
    """In RGB, the way up that its EXIF tag says."""
    if b"%PDF-" in raw[:1024]:
        from truelead.printouts.pdf.document import scanned_page  # its library is slow to import

        return Image.fromarray(scanned_page(raw, number, _LONGEST))
    image = _opened(raw)
    image.seek(number)
    if image.width * image.height > MOST_PIXELS:
        raise _too_large()
    shrink = max(1, max(image.size) // _LONGEST)
    image.draft("RGB", (image.width // shrink, image.height // shrink))
    ImageOps.exif_transpose(image, in_place=True)
    if image.mode.startswith(("I", "F")):
        levels = np.asarray(image)[::shrink, ::shrink]
        image = Image.fromarray((levels * np.float32(255 / max(levels.max(), 1))).astype(np.uint8))
    if image.mode not in ("RGB", "RGBA", "L"):
        image = image.convert("RGBA" if image.has_transparency_data else "L" if image.mode == "1" else "RGB")
    if (shrink := round(max(image.size) / _LONGEST)) > 1:
        image = image.reduce(shrink)
    if image.mode == "RGBA":
        image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image)
    return image if image.mode == "RGB" else image.convert("RGB")
