"""The keys that a first sheet and a few events call for."""

import re
from collections import Counter
from typing import Any

import numpy as np

from skewgate.errors import SkewgateError
from skewgate.events.describe import FileSummary
from skewgate.events.names import stain_key
from skewgate.events.quality import look_linear
from skewgate.study.columns import MISSING, number
from skewgate.study.outcomes import CENSORED, HAPPENED
from skewgate.study.sheet import OPTIONAL, REQUIRED, is_marked
from skewgate.study.starting.rows import Rows
from skewgate.study.times import order_times
from skewgate.study.tubes import control_first, is_control

Keys = dict[str, Any]

_CYTOKINES = ("IFNg", "TNFa", "IL-2")  # the usual three of a T-cell assay
_INDUCED = re.compile(
    r"ifn[abg]?|tnf|il\d+[a-f]?|gmcsf|mip1[ab]|cd(?:69|107a|137|154)"
    r"|p(?:stat|erk|akt|s6|p38|nfkb|shp|zap|slp|btk|plc|lat|syk|creb|mapk|4ebp).*"
)
_BATCH = re.compile(r"(?:batch|run|plate)(?:[\W_]?(?:id|no|number))?", re.IGNORECASE)
_CONTROLS = re.compile(r"(?:is[\W_]?)?(?:controls?|anchor)", re.IGNORECASE)
_COUNTS = re.compile(r"(?:total[\W_]?)?cells[\W_]?per[\W_]?\w+", re.IGNORECASE)
_GROUP = re.compile("group|arm|treat|condition|diagnos|disease|genotype|respon", re.IGNORECASE)
_HEALTHY = re.compile(r"healthy.*|h[cdv]|placebo|wt|wild.?type|sham|naive|normal", re.IGNORECASE)
_EVENT = re.compile("died|death|dead|event|relapse|progress", re.IGNORECASE)
_FOLLOW_UP = re.compile(r"days|weeks|months|years|surviv|follow|^(?:os|pfs)(?![a-z])", re.I)
_STARTS = ("screening", "baseline", "pre")
_MOST_GROUPS = 6
_LINEAR_SHARE = 0.1  # of the markers: many look linear only where some cells are bright
_COFACTORS_PER_NOISE = 4  # over the median negative value, so unstained cells make one peak


def usual_markers(files: list[FileSummary]) -> list[str]:
    """The default markers of the most files."""
    return list(Counter(tuple(file.markers) for file in files).most_common(1)[0][0])


def cytokines(markers: list[str]) -> list[str]:
    """Those of the usual three that the panel has."""
    keys = {stain_key(marker): marker for marker in markers}
    return [keys[key] for key in map(stain_key, _CYTOKINES) if key in keys]


def transform_for(values: np.ndarray) -> Keys:
    """For events × markers that `auto` would leave as they are, if they look raw."""
    columns = [own for column in values.T if len(own := column[np.isfinite(column)])]
    if sum(look_linear(columns)) <= _LINEAR_SHARE * len(columns):
        return {}
    noise = [-np.median(own[own < 0]) for own in columns if np.quantile(own, 0.02) < -1]
    if noise:
        cofactor = _COFACTORS_PER_NOISE * np.median(noise)
    else:  # ion counts start at zero; uncompensated light does not
        cofactor = np.median([np.quantile(own, 0.1) for own in columns])
    return {"transform": {"kind": "arcsinh", "cofactor": max(int(float(f"{cofactor:.0e}")), 5)}}


def times_in_order(rows: Rows) -> tuple[list[str], bool]:
    """The times, and whether their spelling settles their order. If not, the rows' is a guess."""
    times = list(dict.fromkeys(filter(None, rows.columns["time"])))
    try:
        return list(order_times(times, None)), True
    except SkewgateError:
        return sorted(times, key=lambda t: (t.lower() not in _STARTS, not is_control(t))), False


def design_keys(rows: Rows, times: list[str], markers: list[str]) -> Keys:
    """What the sheet's columns plainly mean, and the contrasts that follow."""
    extra = {n: cells for n, cells in rows.columns.items() if n not in REQUIRED + OPTIONAL}
    keys: Keys = {}
    for key, pattern in (("batch", _BATCH), ("controls", _CONTROLS), ("counts", _COUNTS)):
        named = (name for name in extra if pattern.fullmatch(name) and name != rows.tubes)
        if name := next((name for name in named if len({*extra[name]}) > 1), None):
            keys[key] = name
    if "batch" not in keys:
        keys.pop("controls", None)
    is_sample = [
        not is_marked(x) for x in extra.get(keys.get("controls", ""), [""] * len(rows.files))
    ]
    patients = np.array(rows.columns["patient"])[is_sample].tolist()
    free = {
        name: np.array(cells)[is_sample].tolist()
        for name, cells in extra.items()
        if name not in (*keys.values(), rows.tubes)
    }
    sampled = set(np.array(rows.columns["time"])[is_sample].tolist())
    times = [time for time in times if time in sampled]
    tubes = control_first(extra[rows.tubes]) if rows.tubes else []
    if any(map(is_control, tubes or times)):
        keys |= _of_a_stimulus(markers)
    contrasts = _contrasts(free, patients, times)
    if len(tubes) > 1 and is_control(tubes[0]):
        primary = {"primary": ["responding"]} if "phenotypes" in keys else {}
        at = {"at": times[-1]} if len(times) > 1 else {}
        names = tubes[1:] if len(tubes) > 2 else ["response"]
        pairs = zip(names, tubes[1:], strict=True)
        contrasts = {n: {"tubes": [tubes[0], t]} | at | primary for n, t in pairs} | contrasts
    return keys | ({"contrasts": contrasts} if contrasts else {})


def _of_a_stimulus(markers: list[str]) -> Keys:
    """What a stimulus turns on must not decide which type a cell is."""
    induced = [marker for marker in markers if _INDUCED.fullmatch(stain_key(marker))]
    if not 0 < len(induced) < len(markers) - 1:
        return {}
    keys: Keys = {"state_markers": induced}
    if made := cytokines(markers):
        has = set(map(stain_key, markers))
        parents = [f"{name} T" for name in ("CD4", "CD8") if {"cd3", name.lower()} <= has]
        rule = {"markers": " or ".join(f"{marker}+" for marker in made)}
        keys["phenotypes"] = {"responding": ({"parent": parents} if parents else {}) | rule}
    return keys


def _contrasts(columns: dict[str, list[str]], patients: list[str], times: list[str]) -> Keys:
    values = {name: _of_patients(cells, patients) for name, cells in columns.items()}
    groups = [name for name in values if _GROUP.search(name) and _are_groups(values[name])]
    event = next((n for n in values if _EVENT.search(n) and _are_events(values[n])), None)
    spans = (name for name in values if _FOLLOW_UP.search(name) and name != event and values[name])
    until = next((name for name in spans if None not in map(number, values[name])), None)
    contrasts: Keys = {}
    grouping = {}
    if groups:
        usual = [x for x in sorted({*values[groups[0]]}) if is_control(x) or _HEALTHY.fullmatch(x)]
        grouping = {"by" if len(times) > 1 else "between": groups[0]}
        grouping |= {"against": usual[0]} if len(usual) == 1 else {}
    if len(times) > 1 and len({*patients}) > 1:
        visits = {"from": times[0], "to": times[1]} if len(times) == 2 else {"over": times}
        contrasts["change"] = visits | grouping
    elif groups and len(times) == 1:
        contrasts[groups[0]] = grouping
    if event and until:
        at = {"at": times[0]} if len(times) > 1 else {}
        contrasts["survival"] = {"until": until, "event": event} | at
    return contrasts


def _of_patients(cells: list[str], patients: list[str]) -> list[str]:
    """Each patient's one value; nothing if a patient has several."""
    pairs = {
        pair for pair in zip(patients, cells, strict=True) if pair[1].lower() not in ("", *MISSING)
    }
    return [value for _, value in pairs] if len(dict(pairs)) == len(pairs) else []


def _are_groups(values: list[str]) -> bool:
    sizes = Counter(values)
    return len(sizes) <= _MOST_GROUPS and sum(size > 1 for size in sizes.values()) > 1


def _are_events(values: list[str]) -> bool:
    return bool(values) and {value.casefold() for value in values} <= {*HAPPENED, *CENSORED}
