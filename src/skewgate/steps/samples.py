"""A gated sample, read back from the results."""

from pathlib import Path

import numpy as np
import xarray as xr

from skewgate.atlas.gated import GatedSample
from skewgate.events.prepared import PreparedEvents
from skewgate.storage.events import read_events
from skewgate.storage.netcdf import read_dataset
from skewgate.storage.populations import read_sketch


def read_gated(
    folder: Path, with_values: bool = True
) -> tuple[GatedSample, PreparedEvents, xr.Dataset]:
    """With the events.nc and the populations.nc that it is made of."""
    events = read_events(folder / "events.nc", with_values)
    populations = read_dataset(folder / "populations.nc", "populations")
    columns = [*events.values.T, *(marker.values for marker in events.unclustered.values())]
    sample = GatedSample(
        np.array(columns).T if events.unclustered else events.values,
        [*events.markers, *events.unclustered],
        [*events.transforms, *(marker.transform for marker in events.unclustered.values())],
        len(events.markers),
        read_sketch(populations),
    )
    return sample, events, populations
