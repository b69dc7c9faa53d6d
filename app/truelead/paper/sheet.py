"""What goes where on a sheet of ECG paper. All positions are in millimetres."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from truelead.ecg.leads import CHEST_LEADS, LEADS, LIMB_LEADS
from truelead.paper import colours
from truelead.paper.tracing import DisplayFilters, Tracing

LEFT = 10.0  # room for the calibration pulse
TOP, BOTTOM = 8.0, 7.0  # room for the marks and for the scale
STRIP_WIDTH = 250.0  # ten seconds at 25 mm/s
WIDTH = LEFT + STRIP_WIDTH + 2

LAYOUTS = {"3x4": 4, "6x2": 2, "12x1": 1}  # columns
LEAST_HEIGHT = {"3x4": 115.0, "6x2": 135.0, "12x1": 160.0}
PAPER_SIZES = ("A4", "Letter")
_CABRERA = ("aVL", "I", "−aVR", "II", "aVF", "III")


@dataclass(frozen=True)
class Scale:
    speed: float = 25.0  # mm/s
    gain: float = 10.0  # mm/mV

    def __str__(self) -> str:
        return f"{self.speed:g} mm/s   {self.gain:g} mm/mV"


@dataclass(frozen=True)
class PageStyle:
    layout: str = "3x4"
    cabrera: bool = False
    scale: Scale = Scale()
    filters: DisplayFilters = field(default_factory=DisplayFilters)
    start: float = 0.0  # seconds into the recording
    size: str = "A4"


@dataclass(frozen=True)
class Strip:
    tracing: Tracing
    label: str  # a lead, or −aVR
    start: float  # seconds
    stop: float
    x: float
    baseline: float
    ghost: Tracing | None = None
    colour: str = colours.INK
    shows_beats: bool = False

    @property
    def lead(self) -> str:
        return self.label.lstrip("−")

    @property
    def row(self) -> int:
        return LEADS.index(self.lead)


@dataclass(frozen=True)
class Caption:
    text: str
    x: float
    y: float
    colour: str = colours.PLAIN


@dataclass
class Sheet:
    scale: Scale
    strips: list[Strip] = field(default_factory=list)
    captions: list[Caption] = field(default_factory=list)
    row_height: float = 30.0
    seconds: float = 0.0  # of the recording that are in view

    def x_of(self, strip: Strip, seconds: float) -> float:
        return strip.x + (seconds - strip.start) * self.scale.speed


@dataclass(frozen=True)
class Area:
    width: float
    height: float
    start: float = 0.0  # the first second in view
    top: float = TOP

    def baselines(self, rows: int) -> tuple[list[float], float]:
        """Whole millimetres, so that the isoelectric line lies on the grid; and the height of a row."""
        height = (self.height - self.top - BOTTOM) / rows
        return [float(round(self.top + height * (row + 0.55))) for row in range(rows)], height


def lead_order(cabrera: bool) -> tuple[str, ...]:
    return (_CABRERA if cabrera else LIMB_LEADS) + CHEST_LEADS


def twelve_leads(
    tracing: Tracing,
    area: Area,
    scale: Scale,
    layout: str = "3x4",
    cabrera: bool = False,
    ghost: Tracing | None = None,
) -> Sheet:
    """Columns follow each other in time, as on a cart's printout, above a rhythm strip."""
    columns = LAYOUTS[layout]
    rows = len(LEADS) // columns
    seconds = min(min(area.width - LEFT - 2, STRIP_WIDTH) / scale.speed, tracing.recording.duration)
    baselines, height = area.baselines(rows + (columns > 1))
    sheet = Sheet(scale, row_height=height, seconds=seconds)
    for number, label in enumerate(lead_order(cabrera)):
        column, row = divmod(number, rows)
        offset = column * seconds / columns
        span = area.start + offset, area.start + offset + seconds / columns
        last = columns == 1 and row == rows - 1
        sheet.strips.append(
            Strip(tracing, label, *span, LEFT + offset * scale.speed, baselines[row], ghost, shows_beats=last)
        )
    if columns > 1:
        whole = area.start, area.start + seconds
        sheet.strips.append(Strip(tracing, "II", *whole, LEFT, baselines[-1], ghost, shows_beats=True))
    return sheet


@dataclass(frozen=True)
class Column:
    tracing: Tracing
    leads: Sequence[str]
    heading: Sequence[str] = ()
    colour: str = colours.PLAIN  # of the heading
    ink: str = colours.INK
    ghost: Tracing | None = None


def side_by_side(columns: Sequence[Column], area: Area, scale: Scale) -> Sheet:
    """The same moment in every column."""
    pitch = 5 * ((area.width - LEFT) / len(columns) // 5) or 5
    seconds = min((pitch - 3) / scale.speed, columns[0].tracing.recording.duration)
    lines = max(len(column.heading) for column in columns)
    below = Area(area.width, area.height, top=area.top + 5.5 * lines)
    baselines, height = below.baselines(len(columns[0].leads))
    sheet = Sheet(scale, row_height=height, seconds=seconds)
    for number, column in enumerate(columns):
        x = LEFT + number * pitch
        sheet.captions += [
            Caption(text, x, area.top + 5.5 * (line + 0.9), column.colour)
            for line, text in enumerate(column.heading)
        ]
        sheet.strips += [
            Strip(
                column.tracing, lead, area.start, area.start + seconds, x, baseline, column.ghost, column.ink
            )
            for lead, baseline in zip(column.leads, baselines, strict=True)
        ]
    return sheet
