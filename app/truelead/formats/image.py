"""Reading a scan, a screenshot or a photo. `digitize` traces it; this adds the options and the history."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from truelead.digitize.edits import Edits
from truelead.digitize.page import Answers
from truelead.ecg.digests import document_digest
from truelead.ecg.errors import ReadError
from truelead.ecg.provenance import Step
from truelead.ecg.recording import Recording
from truelead.formats.common import provenance_lines
from truelead.formats.common.read_errors import as_read_errors, quiet_libraries
from truelead.formats.common.read_options import ReadOptions, select_record

if TYPE_CHECKING:
    from PIL.Image import Image

SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".gif", ".avif", ".heic", ".heif")
_SIGNATURES = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"GIF87a", b"GIF89a")
_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"mif1", b"avif")  # of HEIF files that hold a still image
_BMP_HEADERS = (12, 40, 52, 56, 108, 124)
_MAX_BYTES = 400 * 1024**2


def recognise(head: bytes) -> bool:
    is_bmp = head.startswith(b"BM") and int.from_bytes(head[14:18], "little") in _BMP_HEADERS
    is_webp = head.startswith(b"RIFF") and head[8:12] == b"WEBP"
    is_heif = head[4:8] == b"ftyp" and head[8:12] in _BRANDS
    return is_bmp or is_webp or is_heif or head.startswith(_SIGNATURES)


def read(path: Path, options: ReadOptions) -> Recording:
    from truelead.digitize.raster.image_files import comment, page_count  # slow to import

    raw = _content(path)
    recording = read_pages(raw, range(page_count(raw)), path.name, options)
    own = provenance_lines.from_lines(comment(raw).splitlines())  # in an image that TrueLead exported
    return replace(
        recording,
        history=own.history + recording.history,
        warnings=own.warnings + recording.warnings,
        stamp=own.stamp,
    )


def _content(path: Path) -> bytes:
    if path.stat().st_size > _MAX_BYTES:
        raise ReadError(f"the file is larger than the limit of {_MAX_BYTES >> 20} MB for an image")
    return path.read_bytes()


def join(paths: Sequence[Path]) -> bytes:
    """Return a TIFF with these images as its pages, such as a limb page and a chest page, in any order."""
    from truelead.digitize.raster import image_files
    from truelead.digitize.raster.image_reader import MAX_PAGES

    if len(paths) < 2:
        raise ReadError("Joining needs at least two images.")
    images: list[Image] = []
    for path in paths:
        try:
            with as_read_errors("image"), quiet_libraries:
                raw = _content(path)
                if not recognise(raw):
                    raise ReadError("the file is not an image")
                if (
                    provenance_lines.from_lines(image_files.comment(raw).splitlines())
                    != provenance_lines.Provenance()
                ):
                    raise ReadError(
                        "the file is a whole ECG that TrueLead exported, and joining would lose its marks"
                    )
                if len(images) + (count := image_files.page_count(raw)) > MAX_PAGES:
                    raise ReadError(f"the file brings the pages over the limit of {MAX_PAGES}")
                images += [image_files.load_page(raw, number) for number in range(count)]
        except ReadError as error:
            raise ReadError(f"{path.name}: {error}.") from error
    return image_files.join_as_tiff(images)


def read_pages(raw: bytes, pages: Sequence[int], name: str, options: ReadOptions) -> Recording:
    from truelead.digitize.raster import image_reader
    from truelead.digitize.raster.hand_drawn import drawn_segments

    edits = options.edits.get(document_digest(raw), Edits())
    saved = edits.answers
    answers = Answers(
        saved.layout or options.layout, saved.speed or options.speed, saved.gain or options.gain
    )
    edits = replace(edits, answers=answers)

    def recording_of(found: image_reader.TracedEcg) -> Recording:
        read = image_reader.digitize(found, edits, raw)
        history = [Step("traced", source=name, time="", doubts=read.doubts)]
        if (segments := drawn_segments(read.recording, edits.strokes)) is not None:
            history.append(Step("redrawn", time="", segments=segments))
        return replace(read.recording, history=(*history, *read.recording.history))

    return select_record(
        image_reader.find_traced_ecgs(raw, pages, edits, options.progress or (lambda _: None)),
        options,
        recording_of,
    )
