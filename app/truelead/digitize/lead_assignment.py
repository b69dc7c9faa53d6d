"""Group a document's pages into ECGs, each with a lead assigned to every panel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from truelead.digitize import columns, wearables
from truelead.digitize.layout_solver import Basis, Layout, solve
from truelead.digitize.page import Page
from truelead.digitize.panels import Panel, leads_of
from truelead.ecg.leads import LEADS, LIMB_LEADS
from truelead.ecg.recording import enough_leads

_MOST_OF_AN_ECG = 10  # leads


@dataclass(frozen=True, eq=False)
class PrintedEcg:
    """One ECG of a document."""

    pages: list[Page]
    layouts: Sequence[Layout] = ()  # of each page; none if its leads could not be named
    panels: Sequence[Panel] = ()
    refusal: str = ""  # for unlabelled traces that are plainly not twelve leads

    @property
    def leads(self) -> set[str]:
        return leads_of(self.panels)

    @property
    def is_whole(self) -> bool:
        return enough_leads(self.leads)

    @property
    def is_guessed(self) -> bool:
        """Whether nothing on the page confirms its lead names."""
        return any(layout.basis is Basis.GUESS for layout in self.layouts)

    @property
    def remark(self) -> str:
        """What had to be assumed about its lead names, if anything."""
        unlabelled = [layout for layout in self.layouts if not layout.is_labelled]
        if not unlabelled or self.is_guessed:
            return ""
        return (
            f"No labels can be read. The limb leads fit {unlabelled[0].name}; "
            "V1 to V6 are assumed to be in order."
        )

    @property
    def too_few(self) -> str:
        """The reason for refusing a printout of one lead or the limb leads alone; otherwise empty."""
        if len(self.leads) == 1:
            return wearables.ONE_LEAD
        return wearables.SIX_LEADS if self.leads == set(LIMB_LEADS) else self.refusal

    def is_continued_by(self, other: "PrintedEcg") -> bool:
        """Return True if the other has none of its leads or, as images may overlap, adds some."""
        if not (self.panels and other.panels):
            return False
        if self.pages[0].is_vector or max(len(self.leads), len(other.leads)) >= _MOST_OF_AN_ECG:
            return not self.leads & other.leads
        return bool(other.leads - self.leads)

    def joined(self, other: "PrintedEcg") -> "PrintedEcg":
        """Return both as one ECG. The first to show a lead supplies it."""
        added = [panel for panel in other.panels if not leads_of([panel]) & self.leads]
        if not self.pages[0].is_vector and not all(panel.name for panel in self.panels):
            added = [panel for panel in added if panel.name]  # one rhythm strip is enough
        return PrintedEcg(
            [*self.pages, *other.pages], [*self.layouts, *other.layouts], [*self.panels, *added]
        )


PageReader = Callable[[Page, PrintedEcg | None], PrintedEcg]  # also gets the ECG that the page may continue


def find_ecgs(
    pages: Sequence[Page], read_page: PageReader, whose: Callable[[Page], Sequence[str]] = lambda page: ()
) -> list[PrintedEcg]:
    """Return the ECGs on these pages.

    Consecutive pages make one ECG until a lead repeats or `whose` returns another patient ID or name.
    """

    def same_patient(one: Page, other: Page) -> bool:
        return all(a == b for a, b in zip(whose(one), whose(other), strict=True) if a and b)

    ecgs: list[PrintedEcg] = []
    for page in pages:
        last = ecgs[-1] if ecgs else None
        ecg = read_page(page, last if last and len(last.leads) < len(LEADS) else None)
        if last and last.is_continued_by(ecg) and same_patient(last.pages[0], page):
            ecgs[-1] = last.joined(ecg)
        else:
            ecgs.append(ecg)
    if not any(ecg.is_whole for ecg in ecgs):
        return ecgs
    # A few rhythm strips or a chart beside a whole ECG are not another one.
    return [ecg for ecg in ecgs if len(ecg.leads) >= 6 or (not ecg.panels and len(ecg.pages[0].traces) >= 6)]


def read_vector_page(
    page: Page,
    previous: PrintedEcg | None,
    given: str | None,
    rules: Sequence[columns.EdgeRule] = columns.EXACT_RULES,
) -> PrintedEcg:
    """Name a vector page's panels by what it shows, or else by the `given` layout."""
    is_unlabelled = previous and not any(layout.is_labelled for layout in previous.layouts)
    shown = previous.leads if previous and is_unlabelled else set()
    layout = solve(page, shown, rules=rules)
    if layout is None or layout.basis is Basis.GUESS:
        if wearables.is_single_lead(page):
            return PrintedEcg([page], refusal=wearables.ONE_LEAD)
        layout = solve(page, shown, given, rules) if given else None
    return PrintedEcg([page], [layout], layout.panels) if layout else PrintedEcg([page])
