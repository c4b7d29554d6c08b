"""`clean` on simulated blood, whose every event has a known kind, and on the authors' gates."""

import numpy as np
import pandas as pd
import pytest

from skewgate.errors import SkewgateError
from skewgate.events.fcs_writer import write_fcs
from skewgate.events.prepare import prepare_events
from skewgate.events.settings import EventSettings
from skewgate.storage.events import read_events, write_events

# Forward scatter's height, its pulse's length, side scatter, and the viability dye's background.
CELLS = {
    "lymphocyte": (45_000, 1.0, 20_000, 60),
    "monocyte": (75_000, 1.22, 60_000, 500),
    "granulocyte": (85_000, 1.2, 150_000, 350),
}
DEBRIS = {
    "exponential": lambda rng, n: 2000 + rng.exponential(7000, n),
    "lognormal": lambda rng, n: rng.lognormal(9.3, 0.4, n),
    "normal": lambda rng, n: rng.normal(14_000, 4000, n),
}
EVERYTHING = ["debris", "doublets", "dead"]


def blood(rng, counts, debris="exponential"):
    def cells(kind, n):
        height, length, side, dye = CELLS[kind]
        heights = rng.normal(height, 0.12 * height, n)
        area = heights * length * rng.normal(1, 0.03, n)
        return np.column_stack(
            [area, heights, rng.normal(side, 0.2 * side, n), rng.normal(dye, 60 + dye / 5, n)]
        )

    parts = []
    for kind, n in counts.items():
        part = cells(kind if kind in CELLS else "lymphocyte", n)
        if kind == "doublet":
            part += cells("lymphocyte", n)
            part[:, 1] *= rng.uniform(0.5, 0.7, n)
        elif kind == "debris":
            part[:, :3] *= (DEBRIS[debris](rng, n) / part[:, 0])[:, None]
        elif kind == "dead":
            part[:, 3] = rng.lognormal(9.7, 0.5, n)
        parts.append(pd.DataFrame(part, [kind] * n, ["FSC-A", "FSC-H", "SSC-A", "Live-Dead"]))
    events = pd.concat(parts)
    width = 65536 * events["FSC-A"] / events["FSC-H"]
    return events.assign(**{"FSC-W": width, "CD3": rng.normal(5000, 900, len(events))})


def mass(rng, counts):
    kinds = np.repeat(list(counts), list(counts.values()))

    def level(**levels):
        means = np.array([levels.get(kind, levels["rest"]) for kind in kinds])
        return rng.poisson(means * rng.lognormal(0, 0.13, len(kinds))).astype(float)

    columns = {"Ir191Di": level(rest=400, monocyte=490, doublet=800, debris=25, bead=1)}
    columns |= {
        "Ce140Di": level(rest=0.3, bead=1500),
        "Pt195Di": level(rest=6, monocyte=20, dead=500),
    }
    columns |= {name: level(rest=1, bead=1500) for name in ("Eu151Di", "Ho165Di")}
    return pd.DataFrame(columns | {"Lu175Di": level(rest=1, monocyte=900, bead=1500)}, kinds)


@pytest.fixture
def kept(tmp_path):
    def shares(events, clean):
        write_fcs(tmp_path / "a.fcs", events, list(events))
        prepared = prepare_events(tmp_path / "a.fcs", EventSettings(clean=clean))
        is_kept = pd.Series(np.isin(range(len(events)), prepared.rows), events.index)
        return is_kept.groupby(level=0).mean()

    return shares


@pytest.mark.parametrize("debris", DEBRIS)
@pytest.mark.parametrize("share", [0.05, 0.7])
@pytest.mark.parametrize("myeloid", [0, 1])
def test_only_what_is_no_single_live_cell_goes(kept, rng, debris, share, myeloid):
    counts = {"lymphocyte": 3000, "monocyte": 400 * myeloid, "granulocyte": 3000 * myeloid}
    counts |= {"doublet": 300, "dead": 200}
    counts["debris"] = int(sum(counts.values()) * share / (1 - share))
    shares = kept(blood(rng, counts, debris), EVERYTHING)
    assert shares.filter(CELLS).min() > 0.97
    assert shares[["debris", "doublet", "dead"]].max() < 0.08


@pytest.mark.parametrize(
    "counts", [(5000, 0, 0), (5000, 100, 0), (3000, 1500, 0), (500, 400, 5000), (250, 40, 0)]
)
def test_a_clean_file_is_not_harmed(kept, rng, counts):
    assert kept(blood(rng, dict(zip(CELLS, counts, strict=True))), EVERYTHING).min() >= 0.97


@pytest.mark.parametrize("change", ["no height", "no width", "swapped"])
def test_doublets_by_whichever_pulses_there_are(kept, rng, change):
    events = blood(rng, {"lymphocyte": 3000, "monocyte": 400, "doublet": 200})
    if change == "swapped":
        events = events.rename(columns={"FSC-H": "FSC-W", "FSC-W": "FSC-H"})
    else:
        events = events.drop(columns="FSC-H" if change == "no height" else "FSC-W")
    shares = kept(events, ["doublets"])
    assert shares["doublet"] < 0.05 and shares["monocyte"] > 0.97


@pytest.mark.parametrize("dirty", [0, 1])
@pytest.mark.parametrize("cerium", [True, False])
def test_mass_cytometry(kept, rng, dirty, cerium):
    unwanted = {"bead": 200, "debris": 600, "doublet": 400, "dead": 300}
    events = mass(rng, {"cell": 4000, "monocyte": 600} | (unwanted if dirty else {}))
    shares = kept(events if cerium else events.drop(columns="Ce140Di"), [*EVERYTHING, "beads"])
    assert shares[["cell", "monocyte"]].min() > 0.95
    assert not dirty or shares[list(unwanted)].max() < 0.15


def test_the_authors_scatter_gates(data_folder):
    settings = EventSettings(clean=["debris", "doublets"], markers=["PE-A"])
    prepared = prepare_events(data_folder / "raw" / "tube8.fcs", settings)
    gates = pd.read_csv(data_folder / "raw" / "gates8.csv")["gate"]
    shares = pd.Series(gates.index.isin(prepared.rows)).groupby(gates).mean()
    assert shares["single cell"] > 0.96 and shares[["doublet", "not a cell"]].max() < 0.12


def test_each_cut_is_stored_with_its_loss_and_its_picture(tmp_path, rng):
    events = blood(rng, {"lymphocyte": 2000, "debris": 500, "doublet": 100, "dead": 100})
    events.to_csv(tmp_path / "a.csv", index=False)
    settings = EventSettings(clean=[{"dead": "live dead"}, "Doublets", "debris"], markers=["CD3"])
    write_events(prepare_events(tmp_path / "a.csv", settings), tmp_path / "events.nc", {}, 1)
    prepared = read_events(tmp_path / "events.nc")
    assert {cut.name: cut.removed for cut in prepared.cuts} == prepared.excluded
    debris, _, dead = prepared.cuts
    assert dead.events - dead.removed == len(prepared.rows) and np.sum(debris.counts) == 2700
    assert debris.axes == ["FSC-A", "SSC-A"]
    assert (events["FSC-A"] < debris.outline[0][0]).sum() == debris.removed


@pytest.mark.parametrize(("dead", "clean", "told"), [(250, [], 1), (250, ["dead"], 0), (10, [], 0)])
def test_many_dead_cells_are_not_fitted_in_silence(tmp_path, rng, dead, clean, told):
    events = blood(rng, {"lymphocyte": 800, "monocyte": 200, "dead": dead})
    write_fcs(tmp_path / "a.fcs", events, list(events))
    warnings = prepare_events(tmp_path / "a.fcs", EventSettings(clean=clean)).warnings
    assert (
        sum("about 20% of the file's events are dead" in w for w in warnings)
        == len(warnings)
        == told
    )


def test_what_the_channels_do_not_allow_is_said(table, rng):
    path = table({"CD3": rng.normal(size=300)})
    prepared = prepare_events(path, EventSettings(clean=["beads", "debris", "doublets"]))
    assert len(prepared.rows) == 300 and len(prepared.warnings) == 3
    for entry, message in [("dead", "no channel is labelled"), ({"dead": "PI"}, "Correct `clean`")]:
        with pytest.raises(SkewgateError, match=message):
            prepare_events(path, EventSettings(clean=[entry]))
