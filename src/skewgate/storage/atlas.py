"""atlas.nc: the study's tree, its cuts and its names. tree.nc is the same before any names."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.atlas.alignment import Alignment
from skewgate.atlas.anchors import Anchors
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.census import Census
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.lineages import ward_joins
from skewgate.atlas.nodes import Node, type_ids
from skewgate.atlas.profiles import Profiles
from skewgate.atlas.record import Atlas
from skewgate.atlas.search import Search
from skewgate.atlas.splits import Splits
from skewgate.cuts.study import Cuts
from skewgate.cuts.subset_rules import from_json
from skewgate.diagnostics.findings import Finding, as_attributes
from skewgate.events.transforms import Transform
from skewgate.naming.phenotypes import Phenotype
from skewgate.naming.pipeline import Names
from skewgate.naming.reference_names import Evidence
from skewgate.storage.atlas_format_2 import catalogue_of_format_2
from skewgate.storage.components import texts
from skewgate.storage.netcdf import stamp
from skewgate.storage.records import Axes, from_arrays, to_arrays

_CLUSTERS: Axes = {
    "centre": ("marker",),
    "covariance": ("marker", "marker_2"),
    "variation": ("marker",),
}
_SPLITS: Axes = {"axis": ("marker",), "centre": ("two",), "spread": ("two",)}
_SIDES: Axes = {"centre": ("marker",), "spread": ("marker",)}
_SEARCH: Axes = {"markers": ("two",), "signs": ("two",)}
_NODE_TEXTS = [name for name in Node._fields if name not in ("branches", "rule")]


def atlas_folder(results: Path, sample_folder: str) -> Path:
    """Where the cell types are kept of the sample in `samples/{patient}/{time}`."""
    return results / "atlas" / sample_folder.partition("/")[2]


def atlas_dataset(
    catalogue: Catalogue,
    names: Names,
    settings: dict[str, Any],
    findings: list[Finding],
    search: Search | None = None,
) -> xr.Dataset:
    """A `type` has an id; a `cell_type` is what is left once names have merged some of them."""
    atlas, census, anchors = catalogue.atlas, catalogue.census, catalogue.anchors
    variables: dict[str, Any] = {
        "type_common": ("type", atlas.common.astype(np.int8)),
        "unit": ("marker", atlas.usual.gain),
        "origin": ("marker", atlas.usual.shift),
        **_alignments(atlas.batches, "batch", "marker", len(catalogue.markers)),
        "cluster_type": ("cluster", atlas.kind.astype(np.int32)),
        **to_arrays(atlas.clusters, "cluster", _CLUSTERS),
        **to_arrays(atlas.splits, "split", _SPLITS),
        **to_arrays(atlas.sides, "side", _SIDES),
        "lineage_types": (("lineage", "type"), catalogue.lineages.astype(np.int8)),
        "counted": ("measured", catalogue.counted.astype(np.int8)),
        "control_levels": (("level", "measured"), anchors.levels),
        **_alignments(anchors.batches, "anchor", "measured", len(catalogue.scales)),
        **cut_variables(catalogue.cuts),
        "census_branch": ("census", census.branch.astype(np.int16)),
        "census_weight": ("census", census.weight.astype(np.float32)),
        "census_signs": (
            ("measured", "census"),
            (census.positive + 2 * census.high).astype("i1").T,
        ),
        **_name_variables(catalogue, names),
        **(to_arrays(search, "search", _SEARCH) if search else {}),
    }
    coords = {
        "cell_type": names.cell_types,
        "lineage": [f"L{number + 1}" for number in range(len(catalogue.lineages))],
        "type": type_ids(atlas.types),
        "marker": catalogue.markers,
        "marker_2": catalogue.markers,
        "measured": list(catalogue.scales),
        "batch": list(atlas.batches),
        "anchor": list(anchors.batches),
    }
    checksum = hashlib.sha256(atlas.clusters.centre.tobytes()).hexdigest()
    specs = [transform.spec() for transform in catalogue.scales.values()]
    attrs = stamp("atlas", settings, 0, checksum) | as_attributes(findings)
    attrs |= {
        "transforms": json.dumps(specs[: len(catalogue.markers)]),
        "measured_transforms": json.dumps(specs),
        "names": json.dumps(names.by_name),
        "evidence": json.dumps(names.evidence),
        "phenotypes": json.dumps(names.phenotypes),
    }
    return xr.Dataset(variables, {name: texts(values) for name, values in coords.items()}, attrs)


def read_catalogue(dataset: xr.Dataset) -> Catalogue:
    """What `atlas_dataset` stored, in this format or in format 2."""
    found = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
    trunk = (
        Alignment(found["unit"], found["origin"]),
        _read_alignments(found, "batch"),
        from_arrays(Clusters, found, "cluster"),
        found["cluster_type"].astype(int),
        found["type_common"].astype(bool),
    )
    if "split_parent" not in found:
        return catalogue_of_format_2(trunk, found, json.loads(dataset.attrs["transforms"]))
    splits = from_arrays(Splits, found, "split")
    splits = splits._replace(distinct=splits.distinct.astype(bool))
    markers, signs = found["measured"].tolist(), found["census_signs"].T
    specs = json.loads(dataset.attrs["measured_transforms"])
    weight = found["census_weight"].astype(float)
    return Catalogue(
        Atlas(*trunk, splits, from_arrays(Profiles, found, "side")),
        dict(zip(markers, map(Transform.from_spec, specs), strict=True)),
        found["counted"].astype(bool),
        Anchors(found["control_levels"], _read_alignments(found, "anchor")),
        found["lineage_types"].astype(bool),
        read_cuts(found),
        Census(found["census_branch"].astype(int), weight, signs % 2 > 0, signs >= 2, markers),
    )


def read_names(dataset: xr.Dataset) -> Names:
    """In format 2 only the types have names, and there are no nodes."""
    types = dataset["type_name"].to_numpy().tolist()
    if "node_id" not in dataset:
        return Names(types, [])
    columns = {name: dataset[f"node_{name}"].to_numpy().tolist() for name in _NODE_TEXTS}
    columns["branches"] = list(dataset["node_branches"].to_numpy().astype(bool))
    columns["rule"] = [from_json(json.loads(rule)) for rule in dataset["node_rule"].to_numpy()]
    phenotypes = [
        (Phenotype(name, family, parent, from_json(rule)), at, within)
        for (name, family, parent, rule), at, within in json.loads(dataset.attrs["phenotypes"])
    ]
    return Names(
        types,
        [Node(*row) for row in zip(*(columns[name] for name in Node._fields), strict=True)],
        json.loads(dataset.attrs["names"]),
        [Evidence(*row) for row in json.loads(dataset.attrs["evidence"])],
        phenotypes,
    )


def read_search(dataset: xr.Dataset) -> Search:
    """The subsets that are tested though nobody named them."""
    found = {f"search_{name}": dataset[f"search_{name}"].to_numpy() for name in Search._fields}
    return from_arrays(Search, found, "search")


def cut_variables(cuts: Cuts) -> dict[str, Any]:
    """The study's cuts, or the same as they are placed in one sample."""
    return {
        f"cut_{name}": (("cut_type", "measured")[-field.ndim :], field)
        for name, field in cuts._asdict().items()
    }


def read_cuts(found: dict[str, np.ndarray]) -> Cuts:
    return from_arrays(Cuts, found, "cut")


def _name_variables(catalogue: Catalogue, names: Names) -> dict[str, Any]:
    types, nodes = catalogue.atlas.profiles(), {node.id: node for node in names.nodes}
    merged, own = types.merged(names.merging[:-1]), names.cell_type_nodes()[:-1]
    lineages = [nodes[f"L{number + 1}"] for number in range(len(catalogue.lineages))]
    described = [nodes[each].description for each in type_ids(catalogue.atlas.types)]
    return {
        "description": ("cell_type", texts([node.description for node in own])),
        "parent": ("cell_type", texts([node.parent for node in own])),
        "centre": (("cell_type", "marker"), merged.centre),
        "spread": (("cell_type", "marker"), merged.spread),
        "share": ("cell_type", merged.share),
        "linkage": (("join", "linkage_column"), ward_joins(merged, types)),
        "lineage_description": ("lineage", texts([node.description for node in lineages])),
        "lineage_parent": ("lineage", texts([node.parent for node in lineages])),
        "type_name": ("type", texts(names.types)),
        "type_description": ("type", texts(described)),
        "threshold": ("marker", catalogue.cuts.value[-1, : len(catalogue.markers)]),
        **{f"node_{x}": ("node", texts([getattr(n, x) for n in names.nodes])) for x in _NODE_TEXTS},
        "node_branches": (("node", "branch"), np.array([n.branches for n in names.nodes], np.int8)),
        "node_rule": ("node", texts([json.dumps(node.rule) for node in names.nodes])),
    }


def _alignments(by_batch: dict[str, Alignment], name: str, axis: str, size: int) -> dict[str, Any]:
    table = np.reshape(list(by_batch.values()), (-1, 2, size))
    return {
        f"{name}_unit": ((name, axis), table[:, 0]),
        f"{name}_origin": ((name, axis), table[:, 1]),
    }


def _read_alignments(found: dict[str, np.ndarray], name: str) -> dict[str, Alignment]:
    rows = zip(found[name].tolist(), found[f"{name}_unit"], found[f"{name}_origin"], strict=True)
    return {batch: Alignment(unit, origin) for batch, unit, origin in rows}
