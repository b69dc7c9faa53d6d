"""Grouping ECGs by patient, and choosing the others that each is weighed with."""

import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from truelead.batch.series_links import Kinship, Link, Links, Member
from truelead.ecg.decision import Decision
from truelead.ecg.patient_matching import Detail, Identity
from truelead.ecg.source import Source
from truelead.ecg.timestamps import gap_between, has_time_of_day, may_be_one_sitting

MAX_WEIGHED = 6  # a fixed number keeps the work linear, and further ECGs add little
_MAX_DOUBTFUL = 2
_MAX_ADDED = 12
_MAX_VERSIONS = 4  # of one recording that are looked at for a decision
_MAX_IDENTITIES = 8  # an ID with more is one that staff type for anybody
_MAX_SITTING = 50  # ECGs that are passed over in search of another sitting
_PLACEHOLDER = re.compile(r"(?i)0+|9{4,}|unknown|anon(ym\w*)?|none|no ?id|n/?a|test|stat|emergency|[\W_]*")


class Peer(NamedTuple):
    """Another ECG in a plan, with what doctors have said about it."""

    member: Member
    decision: Decision | None  # None if it cannot be read
    same_patient: bool = False
    predates_request: bool = False


class Plan(NamedTuple):
    """Everything that the result of one ECG depends on. Equal plans give equal results."""

    target: Member
    decision: Decision
    peers: tuple[Peer, ...] = ()


class _Timeline:
    """ECGs in time order, the undated last. The versions of one recording share a slot."""

    def __init__(self, members: Sequence[Member]) -> None:
        self._has_offsets = all(member.moment[1] is not None for member in members)
        self.slots: list[list[Member]] = []
        self._slot_of: dict[object, int] = {}
        for member in sorted(members, key=self.order):
            number = self.slot_of(member)
            if number is None:
                number = len(self.slots)
                self.slots.append([])
            self.slots[number].append(member)
            self._slot_of |= dict.fromkeys(_recording_marks(member), number)
            if member.is_derived and (when := member.moment[0]) and not when.second and has_time_of_day(when):
                self._slot_of["minute", when] = number  # a page omits the seconds, and so sorts first

    def order(self, member: Member) -> tuple[datetime, bool, str]:
        when, offset = member.moment
        if when and offset and self._has_offsets:
            when -= offset
        return when or datetime.max, member.is_derived, member.source.name

    def slot_of(self, member: Member) -> int | None:
        when = member.moment[0]
        marks = [*_recording_marks(member), ("minute", when and when.replace(second=0, microsecond=0))]
        return next((self._slot_of[mark] for mark in marks if mark in self._slot_of), None)

    def around(self, member: Member, count: int) -> list[list[Member]]:
        """Return up to `count` slots other than the member's own: the nearest on either side.

        Each side also gives its nearest ECG from another sitting, which alone can show a shared error.
        """
        own = self.slot_of(member)
        if own is None:
            before = after = bisect_left(self.slots, self.order(member), key=lambda slot: self.order(slot[0]))
        else:
            before, after = own, own + 1
        sides = (range(before - 1, -1, -1)[:_MAX_SITTING], range(after, len(self.slots))[:_MAX_SITTING])
        chosen = [number for side in sides for number in side[:1]]
        for side in sides:
            apart = (
                number
                for number in side
                if not may_be_one_sitting(member.moment, self.slots[number][0].moment)
            )
            chosen += islice(apart, 1)
        chosen += [side[step] for step in range(1, count) for side in sides if step < len(side)]
        return [self.slots[number] for number in sorted(list(dict.fromkeys(chosen))[:count])]


def _recording_marks(member: Member) -> list[object]:
    """Return values that only versions of one recording share. The analysis also compares their signals."""
    key, when = member.key, member.moment[0]
    marks = [key.ecg, key.signal, key.source_ecg, when if has_time_of_day(when) else None]
    return [mark for mark in marks if mark]


_NO_ECGS = _Timeline(())


def _patient_of(member: Member) -> str:
    """Return the ID by which an ECG is grouped; empty if it has none that means anything."""
    return "" if _PLACEHOLDER.fullmatch(member.identity.id) else member.identity.id


class _Group:
    """The ECGs that share a patient ID."""

    def __init__(self) -> None:
        self.by_identity: dict[Identity, dict[Source, Member]] = {}
        self._timelines: dict[Identity, tuple[_Timeline, _Timeline]] = {}

    def __iter__(self) -> Iterator[Member]:
        return (member for members in self.by_identity.values() for member in members.values())

    def add(self, member: Member) -> None:
        self.by_identity.setdefault(member.identity, {})[member.source] = member
        self._timelines.clear()

    def remove(self, member: Member) -> None:
        del self.by_identity[member.identity][member.source]
        if not self.by_identity[member.identity]:
            del self.by_identity[member.identity]
        self._timelines.clear()

    def split(self, identity: Identity) -> tuple[list[Member], list[Member]]:
        """Return the ECGs whose details agree with these, and those that need a doctor's word."""
        if len(self.by_identity) > _MAX_IDENTITIES:
            return list(self.by_identity.get(identity, {}).values()), []
        agreeing: list[Member] = []
        doubtful: list[Member] = []
        for other, members in self.by_identity.items():
            details = identity.differences(other)
            if Detail.ISSUER not in details:  # the same number from another issuer is another patient's
                (doubtful if details else agreeing).extend(members.values())
        return agreeing, doubtful

    def timelines(self, identity: Identity) -> tuple[_Timeline, _Timeline]:
        if identity not in self._timelines:
            agreeing, doubtful = self.split(identity)
            self._timelines[identity] = _Timeline(agreeing), _Timeline(doubtful)
        return self._timelines[identity]


class SeriesIndex:
    """The known ECGs by patient: those that are listed, and those that a doctor has linked to any of them.

    Adding an ECG takes constant time. It only marks its patient, whose plans `stale_plans` then makes.
    """

    def __init__(self, links: Links, decision_on: Callable[[Member], Decision | None]) -> None:
        self.links = links
        self._decision_on = decision_on
        self.clear()

    def clear(self) -> None:
        self._members: dict[Source, Member] = {}
        self._by_ecg: dict[str, dict[Source, Member]] = defaultdict(dict)
        self._groups: dict[str, _Group] = defaultdict(_Group)
        self._plans: dict[Source, Plan] = {}
        self._stale_patients: dict[str, None] = {}
        self._stale: dict[Source, None] = {}

    @property
    def is_stale(self) -> bool:
        return bool(self._stale or self._stale_patients)

    @property
    def sources(self) -> list[Source]:
        return list(self._members)

    def add(self, member: Member) -> None:
        self.remove(member.source)
        self._members[member.source] = self._by_ecg[member.key.ecg][member.source] = member
        if patient := _patient_of(member):
            self._groups[patient].add(member)
        self.touch(member)

    def remove(self, source: Source) -> None:
        if (member := self._members.pop(source, None)) is None:
            return
        self._plans.pop(source, None)
        del self._by_ecg[member.key.ecg][source]
        if patient := _patient_of(member):
            self._groups[patient].remove(member)
        self.touch(member)

    def touch(self, member: Member) -> None:
        """Mark every plan that may depend on this ECG, after a change to it, its decision or its links."""
        linked = [link.member for link in self.links.of(member.key).values()]
        for affected in (member, *linked, *self._added_to(member)) if linked else (member,):
            if patient := _patient_of(affected):
                self._stale_patients[patient] = None
            elif linked:
                self._stale |= dict.fromkeys(self._by_ecg.get(affected.key.ecg, ()))

    def touch_ecg(self, ecg: str) -> None:
        for member in self._by_ecg.get(ecg, {}).values():
            self.touch(member)

    def touch_sources(self, sources: Iterable[Source]) -> None:
        for source in list(sources):
            if source in self._members:
                self.touch(self._members[source])

    def is_current(self, plan: Plan) -> bool:
        """Return True unless the ECG has been given another plan since."""
        return self._plans.get(plan.target.source, Plan(plan.target, Decision())) == plan

    def stale_plans(self) -> Iterator[Plan | None]:
        """Yield each plan that has changed, a patient at a time, and None for each that has not.

        The caller may stop at any point and ask again. A plan without peers is of an ECG that is alone again.
        """
        while self.is_stale:
            if not self._stale:
                patient, _ = self._stale_patients.popitem()
                self._stale = dict.fromkeys(member.source for member in self._groups.get(patient, ()))
                continue
            source, _ = self._stale.popitem()
            if source in self._members:
                yield self._replan(self._members[source])

    def _replan(self, member: Member) -> Plan | None:
        plan = self.plan_for(member)
        before = self._plans.pop(member.source, None)
        if plan.peers:
            self._plans[member.source] = plan
        return plan if plan != before and (plan.peers or before) else None

    def plan_for(self, member: Member) -> Plan:
        """Return the plan of any ECG, listed or not."""
        links = self.links.of(member.key)
        agreeing, doubtful = self._timelines(member, links)
        slots = agreeing.around(member, MAX_WEIGHED) + doubtful.around(member, _MAX_DOUBTFUL)
        added = self._added_to(member) if links else []
        chosen = [*map(self._best_version, slots), *_nearest(member, added, _MAX_ADDED)]
        unique = list({other.key.ecg: other for other in chosen}.values())
        if not unique:
            return Plan(member, Decision())
        peers = tuple(self._peer(other, links) for other in sorted(unique, key=agreeing.order))
        return Plan(member, self._decision_on(member) or Decision(), peers)

    def series_of(self, member: Member) -> list[Member]:
        """Return all of a patient's ECGs in time order, this one among them, and one version of each."""
        links = self.links.of(member.key)
        slots = [slot for timeline in self._timelines(member, links) for slot in timeline.slots]
        timeline = _Timeline([member, *(other for slot in slots for other in slot), *self._added_to(member)])
        own = timeline.slot_of(member)
        return [
            member if number == own else self._best_version(slot)
            for number, slot in enumerate(timeline.slots)
        ]

    def peer(self, member: Member, other: Member) -> Peer:
        return self._peer(other, self.links.of(member.key))

    def _peer(self, other: Member, links: dict[str, Link]) -> Peer:
        link = links.get(other.key.ecg, Link(other))
        return Peer(other, self._decision_on(other), link.kinship is Kinship.SAME, link.predates_request)

    def _timelines(self, member: Member, links: dict[str, Link]) -> tuple[_Timeline, _Timeline]:
        """Return the ECGs with this one's ID whose details agree, and those whose details do not."""
        for other in self._added_to(member) if links else ():
            if other.source not in self._members:
                self.add(other)
        group = self._groups.get(_patient_of(member))
        if group is None or all(other == member for other in group):  # as for most ECGs
            return _NO_ECGS, _NO_ECGS
        rejected = [link.member for link in links.values() if link.kinship is Kinship.DIFFERENT]
        if not rejected:
            return group.timelines(member.identity)
        marks = {mark for other in rejected for mark in _recording_marks(other)}
        agreeing, doubtful = (
            _Timeline([other for other in members if marks.isdisjoint(_recording_marks(other))])
            for members in group.split(member.identity)
        )
        return agreeing, doubtful

    def _added_to(self, member: Member) -> list[Member]:
        """Return the ECGs that doctors have joined to this one, directly or through each other."""
        own = self.links.of(member.key)
        seen = {member.key.ecg, *(ecg for ecg, link in own.items() if link.kinship is Kinship.DIFFERENT)}
        found = [member]
        for known in found:
            for ecg, link in self.links.of(known.key).items():
                if ecg not in seen and link.kinship in (Kinship.ADDED, Kinship.SAME):
                    seen.add(ecg)
                    # A listed copy is preferred, since the linked file may have moved.
                    found.append(next(reversed(self._by_ecg.get(ecg, {}).values()), link.member))
        return found[1:]

    def _best_version(self, slot: Sequence[Member]) -> Member:
        """Return the version of a recording on which a doctor has decided, or else the original."""
        if len(slot) == 1:
            return slot[0]

        def rank(member: Member) -> tuple[bool, bool, bool]:
            decision = self._decision_on(member) or Decision()
            return decision.withdrawn, not decision.status, member.is_derived

        return min(slot[:_MAX_VERSIONS], key=rank)


def _nearest(member: Member, others: Sequence[Member], count: int) -> list[Member]:
    def distance(other: Member) -> timedelta:
        gap = gap_between(member.moment, other.moment)
        return timedelta.max if gap is None else abs(gap)

    return sorted(others, key=distance)[:count]
