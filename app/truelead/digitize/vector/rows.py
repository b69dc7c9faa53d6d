"""Sort the traces of a vector page into rows."""

import numpy as np

from truelead.digitize.page import Row, Trace


def find_rows(waves: list[Trace], flat_lines: list[Trace]) -> list[Row]:
    """Return the rows from top to bottom. Each of the `flat_lines` may be a dead lead, or a rule."""
    traces = waves + [line for line in flat_lines if _is_flat_lead(line, waves)]

    def crossing(x: float) -> list[Trace]:
        return sorted(
            (trace for trace in traces if trace.left <= x <= trace.right), key=lambda trace: -trace.level
        )

    # The very middle of a long trace may be a column's edge, where each row has two.
    stacks = [crossing(0.57 * trace.left + 0.43 * trace.right) for trace in traces]
    count = max(map(len, stacks))
    levels = list(
        np.median([[member.level for member in stack] for stack in stacks if len(stack) == count], axis=0)
    )
    pitch = np.median(-np.diff(levels)) if count > 1 else np.inf
    members: list[list[Trace]] = [[] for _ in levels]
    for trace, stack in zip(traces, stacks, strict=True):
        nearest = int(np.argmin(np.abs(np.subtract(levels, trace.level))))
        if len(stack) == count and abs(levels[stack.index(trace)] - trace.level) < pitch:
            members[stack.index(trace)].append(trace)
        elif abs(levels[nearest] - trace.level) < 0.6 * pitch:
            members[nearest].append(trace)
        else:
            levels.append(trace.level)
            members.append([trace])
    rows = [
        Row(sorted(row, key=lambda trace: trace.left), level)
        for row, level in zip(members, levels, strict=True)
        if row
    ]
    return sorted(rows, key=lambda row: -row.level)


def _is_flat_lead(line: Trace, waves: list[Trace]) -> bool:
    """Return True if a straight line starts or ends with other traces and fills an empty place among them."""
    levels = sorted(trace.level for trace in waves if trace.left < (line.left + line.right) / 2 < trace.right)
    pitch = np.min(np.diff(levels)) if len(levels) > 1 else 0
    aligned = any(abs(trace.left - line.left) + abs(trace.right - line.right) < 1.5 for trace in waves)
    distance = np.min(np.abs(np.subtract(levels, line.level)), initial=np.inf)
    in_a_row = any(abs(trace.level - line.level) < 0.15 * pitch for trace in waves)
    return bool(aligned and 0.4 * pitch < distance and (in_a_row or 0.85 * pitch < distance < 1.15 * pitch))
