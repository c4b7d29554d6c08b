"""What `check` says of the sheet: each column's type, and who enters each contrast."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from skewgate.study.cautions import left_out
from skewgate.study.columns import QUANTITY, Sheet
from skewgate.study.designs import Layout, lay_out
from skewgate.study.findings import bullets, counted, listed
from skewgate.study.review import Study


def describe_sheet(study: Study) -> Iterator[str]:
    sheet = study.sheet()
    if columns := [_column(name, sheet) for name in sheet.rows[0].columns]:
        yield f"Columns, whose types `columns` can overrule:\n{bullets(columns)}"
    if sheet.controls.any():
        yield f"Controls, which enter no contrast: {counted(int(sheet.controls.sum()), 'sample')}"
    if contrasts := [_contrast(layout) for layout in lay_out(study.contrasts, sheet)]:
        yield f"Contrasts:\n{bullets(contrasts)}"
    verdicts: dict[str, list[str]] = defaultdict(list)
    for title, verdict in study.undeclared.checked.items():
        verdicts[verdict].append(title.lower())
    if len(study.visits) > 1:
        lines = (f"{listed(titles)}: {verdict}" for verdict, titles in verdicts.items())
        yield f"How the files were measured:\n{bullets(lines)}"


def _column(name: str, sheet: Sheet) -> str:
    missing = int(((sheet.texts(name) == "") & ~sheet.controls).sum())
    holds = f"names ({listed(sheet.values(name), 6)})" if sheet.values(name) else "empty"
    if sheet.kind(name) == QUANTITY:
        values = sheet.numbers(name)
        holds = f"a quantity, from {np.nanmin(values):.7g} to {np.nanmax(values):.7g}"
    return f"{name}: {holds}" + f"; missing in {counted(missing, 'sample')}" * bool(missing)


def _contrast(layout: Layout) -> str:
    parts = [part for question in layout.questions() for part in question.parts]
    entering = sorted({int(at) for part in parts for at in part.patients})
    groups = Counter(layout.groups()[entering].tolist())
    sizes = ", ".join(
        f"{count} {group or 'in no group'}" for group, count in sorted(groups.items())
    )
    lines = [f"{layout.name}: {counted(len(entering), 'patient')}" + f" ({sizes})" * any(groups)]
    lines += [f"Left out for {why}: {listed(who, 12)}" for why, who in left_out(layout).items()]
    return "\n".join(lines)
