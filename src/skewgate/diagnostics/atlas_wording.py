"""The findings about the atlas, put into words."""

from skewgate.diagnostics.findings import Finding, Kind


def foreign_cells(share: float) -> Finding:
    message = (
        f"This sample fits the atlas badly: {share:.0%} of its cells are like no other patient's. "
        "They may be real, as in a leukaemia. Otherwise look for a failed stain or swapped "
        "channels, and mark the sample in the sheet's exclude column."
    )
    return Finding(Kind.ATLAS_FIT, "foreign", message)


def unassigned_cells(share: float) -> Finding:
    message = (
        f"{share:.1%} of this sample's cells fit no type of the atlas, and are counted as "
        "`unassigned`. Their medians are in cell_types.tsv."
    )
    return Finding(Kind.ATLAS_FIT, "unassigned", message)


def crowded_out(share: float) -> Finding:
    message = (
        f"The samples have more kinds of cell than an atlas holds. The rarest, with {share:.2%} of "
        "the cells, got no type of their own: they count with the nearest type, or as `unassigned`."
    )
    return Finding(Kind.ATLAS_FIT, "crowded", message)


def moved_marker(marker: str) -> Finding:
    message = (
        f"This sample fits the atlas badly: its {marker} lies far from that of the "
        "atlas's other samples in its batch, and had to be moved. Check that stain, "
        "and the study's `batch`."
    )
    return Finding(Kind.ATLAS_FIT, f"{marker} moved", message)


def lost_marker(marker: str, usual: float) -> Finding:
    message = (
        f"This sample fits the atlas badly: it has next to no {marker}+ cells, which are "
        f"{usual:.0%} of a typical one. Either those cells are gone, or that stain has failed."
    )
    return Finding(Kind.ATLAS_FIT, f"{marker} lost", message)


def missing_markers(markers: list[str]) -> Finding:
    message = (
        f"The atlas has {', '.join(markers)}, which this sample was not fitted on. "
        "Types that differ only there cannot be told apart."
    )
    return Finding(Kind.ATLAS_FIT, f"lacks {' '.join(markers)}", message)


def two_rules(type_id: str, winner: str, loser: str) -> Finding:
    message = (
        f"cell_types: {type_id} meets the rules of both {winner} and {loser}, and counts as "
        f"{winner}. Add a marker to either rule to tell them apart."
    )
    return Finding(Kind.ATLAS_NAMES, f"{winner} {loser}", message)


def idle_rule(name: str) -> Finding:
    message = (
        f"cell_types: {name} is left out, as no type meets its rule. "
        "Compare it with atlas/tree.tsv."
    )
    return Finding(Kind.ATLAS_NAMES, name, message)


def artefact(name: str, node: str) -> Finding:
    message = (
        f"The cells of {node} look like {name}. They count in every share of all cells, so remove "
        "them with `clean` or `keep` if they are many."
    )
    return Finding(Kind.ATLAS_NAMES, name, message)


def one_level(marker: str, positive: bool) -> Finding:
    message = (
        f"cell_types: {marker} does not part the types into two levels, so all count as "
        f"{'positive' if positive else 'negative'}. "
        "Give its threshold under thresholds if that is wrong."
    )
    return Finding(Kind.ATLAS_NAMES, marker, message)


def first_use(name: str, descriptions: dict[str, str]) -> Finding:
    types = ", ".join(f"{type_id} ({text})" for type_id, text in descriptions.items())
    message = (
        f"{name} was given by ids before this folder had an atlas, and ids differ "
        f"from one atlas to the next. Check that it means {types}."
    )
    return Finding(Kind.ATLAS_NAMES, name, message)


def too_few_markers(shared: list[str]) -> str:
    return (
        f"The patients share too few markers for an atlas ({', '.join(shared) or 'none'}), so "
        "there are no cell types and no discoveries. Give each panel a study of its own, or list "
        "the shared ones under `markers`."
    )


def another_panel(missing: list[str]) -> str:
    return (
        f"The atlas was made on another panel: the sample was not fitted on {', '.join(missing)}. "
        "Add them to `markers`, or make an atlas of this study's own."
    )


def no_gates_to_lend() -> str:
    return (
        "`cell_types: gates` needs manual gates, and no sample has any. Name their column under "
        "`gates`, or their files in the sheet."
    )
