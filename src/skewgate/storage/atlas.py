"""atlas.nc, the study's cell types; and types.nc, one sample's cells of each."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from skewgate.atlas.alignment import Alignment
from skewgate.atlas.catalogue import Catalogue
from skewgate.atlas.clusters import Clusters
from skewgate.atlas.naming import type_ids
from skewgate.atlas.record import Atlas
from skewgate.diagnostics.findings import Finding, as_attributes
from skewgate.events.transforms import Transform
from skewgate.storage.components import texts
from skewgate.storage.netcdf import stamp

_CLUSTER_AXES = {
    "centre": ("marker",),
    "covariance": ("marker", "marker_2"),
    "variation": ("marker",),
    "share": (),
    "prevalence": (),
}


def atlas_folder(results: Path, sample_folder: str) -> Path:
    """Where the cell types are kept of the sample in `samples/{patient}/{time}`."""
    return results / "atlas" / sample_folder.partition("/")[2]


def atlas_dataset(
    catalogue: Catalogue, settings: dict[str, Any], findings: list[Finding]
) -> xr.Dataset:
    """A `type` has an id; a `cell_type` is what is left once names have merged some of them."""
    atlas, tree, count = catalogue.atlas, catalogue.tree(), len(catalogue.cell_types)
    merged = catalogue.profiles.merged(catalogue.merging)
    batches = np.reshape(list(atlas.batches.values()), (-1, 2, len(catalogue.markers)))
    variables: dict[str, Any] = {
        "description": ("cell_type", texts(tree.descriptions[:count])),
        "parent": ("cell_type", texts(tree.parents[:count])),
        "centre": (("cell_type", "marker"), merged.centre),
        "spread": (("cell_type", "marker"), merged.spread),
        "share": ("cell_type", merged.share),
        "linkage": (("lineage", "linkage_column"), tree.linkage),
        "lineage_description": ("lineage", texts(tree.descriptions[count:])),
        "lineage_parent": ("lineage", texts(tree.parents[count:])),
        "type_name": ("type", texts(catalogue.names)),
        "type_description": ("type", texts(catalogue.type_descriptions())),
        "type_common": ("type", atlas.common.astype(np.int8)),
        "threshold": ("marker", catalogue.thresholds),
        "unit": ("marker", atlas.usual.gain),
        "origin": ("marker", atlas.usual.shift),
        "batch_unit": (("batch", "marker"), batches[:, 0]),
        "batch_origin": (("batch", "marker"), batches[:, 1]),
        "cluster_type": ("cluster", atlas.kind.astype(np.int32)),
        **{
            f"cluster_{name}": (("cluster", *axes), getattr(atlas.clusters, name))
            for name, axes in _CLUSTER_AXES.items()
        },
    }
    names = {
        "cell_type": catalogue.cell_types,
        "lineage": tree.lineages,
        "type": type_ids(len(catalogue.names)),
        "marker": catalogue.markers,
        "marker_2": catalogue.markers,
        "batch": list(atlas.batches),
    }
    checksum = hashlib.sha256(atlas.clusters.centre.tobytes()).hexdigest()
    attrs = stamp("atlas", settings, 0, checksum) | as_attributes(findings)
    attrs["transforms"] = json.dumps([transform.spec() for transform in catalogue.transforms])
    return xr.Dataset(variables, {name: texts(values) for name, values in names.items()}, attrs)


def read_catalogue(dataset: xr.Dataset) -> Catalogue:
    """What `atlas_dataset` stored."""
    found = {str(name): variable.to_numpy() for name, variable in dataset.variables.items()}
    batches = zip(found["batch"].tolist(), found["batch_unit"], found["batch_origin"], strict=True)
    atlas = Atlas(
        usual=Alignment(found["unit"], found["origin"]),
        batches={name: Alignment(unit, origin) for name, unit, origin in batches},
        clusters=Clusters(**{name: found[f"cluster_{name}"] for name in _CLUSTER_AXES}),
        kind=found["cluster_type"].astype(int),
        common=found["type_common"].astype(bool),
    )
    transforms = [Transform.from_spec(spec) for spec in json.loads(dataset.attrs["transforms"])]
    markers, names = found["marker"].tolist(), found["type_name"].tolist()
    return Catalogue(atlas, markers, transforms, found["threshold"], names)
