"""How each public set's downloaded files become a folder of samples with a sheet."""

import re
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from skewgate import SkewgateError
from skewgate.events.raw import read_raw


class PublicSet(NamedTuple):
    convert: Callable[[list[Path], Path], None]
    credit: str
    difference: str = ""  # from the copy on which the manual's figures were measured


class Sheet:
    """A set's samples.tsv, and the files that it lists."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.rows: list[dict[str, object]] = []

    def __enter__(self) -> "Sheet":
        return self

    def __exit__(self, *_: object) -> None:
        table = pd.DataFrame(self.rows)
        table.to_csv(self.folder / "samples.tsv", sep="\t", index=False, lineterminator="\n")

    def copy(self, file: Path, patient: object, time: object, **columns: object) -> None:
        shutil.copy(file, self.folder)
        self.rows.append({"patient": patient, "time": time, "file": file.name, **columns})

    def write(
        self, events: pd.DataFrame, stem: str, patient: object, time: object, **columns: object
    ) -> None:
        name = f"{stem}.csv.gz"
        undated: Any = {"method": "gzip", "mtime": 0}  # so that every download has one checksum
        events.to_csv(self.folder / name, index=False, lineterminator="\n", compression=undated)
        self.rows.append({"patient": patient, "time": time, "file": name, **columns})


def read_fcs(file: Path) -> pd.DataFrame:
    """The events, under each channel's label or else its name."""
    raw = read_raw(file)
    names = [marker or channel for marker, channel in zip(raw.markers, raw.channels, strict=True)]
    return pd.DataFrame(raw.values, columns=names)


def read_r(file: Path) -> Any:
    """The one object of an R data file."""
    try:
        import rdata
    except ImportError:
        raise SkewgateError("its source is an R file. Run `pip install rdata` first.") from None
    with warnings.catch_warnings(action="ignore"):  # of R classes that it reads as plain tables
        (stored,) = rdata.read_rda(file).values()
    return stored


def shuffled(events: pd.DataFrame) -> pd.DataFrame:
    """In a fixed random order, since some sources are sorted by their gates."""
    return events.iloc[np.random.default_rng(0).permutation(len(events))]


def lung(files: list[Path], folder: Path) -> None:
    with Sheet(folder) as sheet:
        for file in files:
            events = pd.read_csv(file).filter(like="Comp-").astype(int)
            events.columns = [column.split(" :: ")[-1] for column in events.columns]
            sheet.write(events.drop(columns="Aqua"), file.stem, *file.stem.split("_"))


def ics(files: list[Path], folder: Path) -> None:
    *tubes, workspace = files
    shutil.copy(workspace, folder)
    with Sheet(folder) as sheet:
        for file in tubes:
            *_, donor, _, stimulus = file.stem.split("_")
            sheet.copy(file, donor, 1, stimulus=stimulus)


def gbm(files: list[Path], folder: Path) -> None:
    *tumours, survival = files
    outcomes = pd.read_csv(survival, index_col=0).rename(index=str.strip)
    with Sheet(folder) as sheet:
        for file in tumours:
            events = read_fcs(file).filter(regex=r"^(?!Dead-|NA-)\w+-\d{3}").round(2)
            events.columns = [label.split("-")[0].replace("Cycin", "Cyclin") for label in events]
            days, died = outcomes.loc[file.stem, ["OS.Time", "OS.Status"]]
            sheet.write(events, file.stem, file.stem, 1, days=days, died=died)


def bcrxl(files: list[Path], folder: Path) -> None:
    with Sheet(folder) as sheet:
        for file in files:
            sheet.copy(file, *file.stem.split("_")[2:])


def brain(files: list[Path], folder: Path) -> None:
    *mice, details = files
    rows = pd.read_csv(details, index_col="Filename")
    with Sheet(folder) as sheet:
        for file in mice:
            mouse, group, batch, cells = rows.loc[file.name]
            events = pd.read_csv(file).round(1)
            sheet.write(
                events, mouse, mouse, 1, group=group, batch=batch, cells_per_brain=int(cells)
            )


def cord(files: list[Path], folder: Path) -> None:
    adult_visits = 0
    with Sheet(folder) as sheet:
        for file in files:
            donor, run = file.stem.split("_")
            adult = donor == "NY068"
            adult_visits += adult
            events = read_fcs(file).filter(regex=r"^(?!Time$|Comp-|SSC-B|.SC-[WH])").round(1)
            time = adult_visits if adult else 1
            sheet.write(events, file.stem, donor, time, control="yes" if adult else "", run=run)


def hipc(files: list[Path], folder: Path) -> None:
    stages = ["effector", "naive", "central memory", "effector memory"]
    # Labels 5 and 10 are the activated cells, whose rows repeat those of the other gates.
    gates = {
        first + n: f"{lineage} {stage}"
        for first, lineage in ((1, "CD8"), (6, "CD4"))
        for n, stage in enumerate(stages)
    }
    with Sheet(folder) as sheet:
        for values, labels in zip(files[::2], files[1::2], strict=True):
            events = pd.read_csv(values, index_col=0).round(2)
            events["gate"] = pd.read_csv(labels, index_col=0)["x"].map(gates)
            events = shuffled(events.dropna(subset="gate"))
            sheet.write(events, values.stem, *values.stem.split("_rep"))


def _numbered_gates(labels: Path) -> pd.Series:
    return pd.read_csv(labels, header=None)[0].astype("Int64").replace(0, pd.NA)


def gvhd(files: list[Path], folder: Path) -> None:
    with Sheet(folder) as sheet:
        for values, labels in zip(files[::2], files[1::2], strict=True):
            events = pd.read_csv(values).round(3).assign(gate=_numbered_gates(labels))
            sheet.write(events, values.stem, "all", int(values.stem.removeprefix("sample")))


def cytof(files: list[Path], folder: Path) -> None:
    with Sheet(folder) as sheet:
        for values, labels in zip(files[::2], files[1::2], strict=True):
            events = pd.read_csv(values, names=[f"m{n}" for n in range(1, 9)])
            events["gate"] = _numbered_gates(labels)
            sheet.write(events, values.stem, "donor", values.stem.removeprefix("sample"))


def pbmc(files: list[Path], folder: Path) -> None:
    gates = ["CD4 T", "CD8 T", "dendritic", "IgM- B", "IgM+ B", "monocyte", "NK"]
    events = read_r(files[0]).to_pandas().round(2)
    events["gate"] = [gates[int(number) - 1] for number in events.pop("cluster")]
    with Sheet(folder) as sheet:
        sheet.write(shuffled(events), "sample", "donor", 1)


def marrow(files: list[Path], folder: Path) -> None:
    cells = read_r(files[0])
    with Sheet(folder) as sheet:
        for mouse in ("BM01", "BM02", "BM04", "BM05"):
            rows = cells[cells["Sample"] == mouse]
            events = rows.filter(like="_chn").rename(columns=lambda c: c.removesuffix("_chn"))
            events["gate"] = rows["Population"].mask(rows["Population"].isin(["Other", "Doublets"]))
            sheet.write(events, mouse, mouse, 1, batch=rows["Batch"].iloc[0])


def blood(files: list[Path], folder: Path) -> None:
    cells = pd.read_csv(files[0])
    events = cells.filter(regex=r"^(CD|HLA-|IgD|gdTCR)").round(3)
    whole = ["Neutrophils", "Eosinophils", "basophils", "MAIT", "pDC"]  # these have no subsets
    events["gate"] = cells["level1"].where(cells["level1"].isin(whole), cells["level2"].str.strip())
    with Sheet(folder) as sheet:
        sheet.write(events, "blood", "blood", 1)


def signalling(files: list[Path], folder: Path) -> None:
    tubes = {"BCR/FcR-XL": "BCR", "PMA/Ionomycin": "PMA", "vanadate": "vanadate"}
    parts = []
    for *matrices, annotations in (files[:3], files[3:]):
        values = [read_r(file).to_pandas().reset_index(drop=True) for file in matrices]
        about = read_r(annotations).reset_index(drop=True)
        tube = about["Treatment"].map(tubes) if "Treatment" in about else "reference"
        parts.append(pd.concat(values, axis=1).round(3).assign(gate=about["Cells"], tube=tube))
    cells = pd.concat(parts)
    with Sheet(folder) as sheet:
        for tube in ("reference", *tubes.values()):
            sheet.write(
                shuffled(cells[cells.tube == tube].drop(columns="tube")), tube, "donor", tube
            )


def euroflow(files: list[Path], folder: Path) -> None:
    lymphomas = {"c22": "MCL", "c26": "LPL"}
    ungated = r"debris|doublets|other|U\.S\.|^(?:T|B|nucleated) cells$"
    with Sheet(folder) as sheet:
        for file in files:
            cells = shuffled(read_r(file)).iloc[:30_000]
            gates = cells.pop("Population ID (name)").astype(str)
            events = cells.round().astype(int)
            events.columns = [re.sub("[/+]", "_", re.split("[:-]", name)[0]) for name in events]
            events["gate"] = gates.mask(gates.str.contains(ungated, case=False))
            diagnosis = lymphomas.get(file.stem, "healthy")
            sheet.write(events, file.stem, file.stem, 1, diagnosis=diagnosis)


def samusik(files: list[Path], folder: Path) -> None:
    cells = read_r(files[0])["xp_src"].to_pandas()
    events = cells.loc[:, "Ter119":"MHCII"].round(3).assign(gate=cells["label"].astype("Int64"))
    with Sheet(folder) as sheet:
        sheet.write(shuffled(events), "mouse", "mouse", 1)


def dlbcl(files: list[Path], folder: Path) -> None:
    events = read_r(files[0]).rename(columns={"label": "gate"})
    events["gate"] = events.gate.mask(events.gate == 0)
    with Sheet(folder) as sheet:
        sheet.write(shuffled(events), "sample", "patient", 1)


def melanoma(files: list[Path], folder: Path) -> None:
    groups = {"HD": "healthy", "NR": "non-responder", "R": "responder"}
    with Sheet(folder) as sheet:
        for file in files:
            batch, donor = file.stem.split("_")
            events = read_fcs(file).filter(regex=r"_(?!(DNA.|Dead|CD3|CD19)$)").round(2)
            events.columns = [label.split("_")[1] for label in events]
            group = groups[donor.rstrip("0123456789")]
            sheet.write(events, donor, donor, 1, batch=batch, group=group)


def stem(files: list[Path], folder: Path) -> None:
    with Sheet(folder) as sheet:
        for file in files:
            events = read_fcs(file).filter(regex="^(CD|FLK)").round(1)
            sheet.write(events, file.stem, "culture", file.stem.removeprefix("day"))


def transplant(files: list[Path], folder: Path) -> None:
    cells = read_r(files[0])
    days = cells.pop("Days").astype(int)
    with Sheet(folder) as sheet:
        for day, events in cells.round(4).groupby(days):
            sheet.write(events, f"day{day}", 10, day)


def wnv(files: list[Path], folder: Path) -> None:
    *days, centres = files
    shutil.copy(centres, folder)
    with Sheet(folder) as sheet:
        for day, file in enumerate(days):
            sheet.copy(file, "mice", day)


def bal(files: list[Path], folder: Path) -> None:
    sample, workspace, labels = files
    shutil.copy(workspace, folder)
    gates = '"gate"\n' + labels.read_text(encoding="utf-8").replace("Unlabeled", "")
    (folder / "gates.csv").write_text(gates, encoding="utf-8", newline="\n")
    with Sheet(folder) as sheet:
        sheet.copy(sample, "mouse", 1, gates="gates.csv")


def raw(files: list[Path], folder: Path) -> None:
    from matplotlib.path import Path as Polygon

    *tubes, template = files
    drawn = pd.read_csv(template, index_col="alias")

    def inside(events: pd.DataFrame, gate: str) -> Any:
        numbers = re.findall(r"boundaries = structure\(c\((.*?)\)", drawn.gating_args[gate])[0]
        corners = np.array(numbers.split(","), float).reshape(2, -1).T
        return Polygon(corners).contains_points(events[drawn.dims[gate].split(",")])

    with Sheet(folder) as sheet:
        for file in tubes:
            events = read_fcs(file)
            cell = np.where(inside(events, "Single Cells"), "single cell", "doublet")
            gates = pd.Series(np.where(inside(events, "Cells"), cell, "not a cell"), name="gate")
            tube = file.stem.removeprefix("tube")
            gates.to_csv(folder / f"gates{tube}.csv", index=False, lineterminator="\n")
            sheet.copy(file, "culture", tube, gates=f"gates{tube}.csv")


def fcs(files: list[Path], folder: Path) -> None:
    for file in files:
        shutil.copy(file, folder)


SETS = {
    "lung": PublicSet(lung, "the Lugli laboratory; CC BY 4.0"),
    "ics": PublicSet(ics, "Rach et al., ImmPort SDY3080; AGPL-3 and CC BY-SA"),
    "gbm": PublicSet(gbm, "Leelatian et al. 2020; MIT"),
    "bcrxl": PublicSet(bcrxl, "Bodenmiller et al. 2012; public on Cytobank"),
    "brain": PublicSet(brain, "Ashhurst et al. 2022; MIT"),
    "cord": PublicSet(cord, "Rach et al., ImmPort SDY3080; AGPL-3"),
    "hipc": PublicSet(hipc, "Maecker et al. 2012, Finak et al. 2016; GPL-3"),
    "gvhd": PublicSet(gvhd, "Brinkman et al. 2007, Aghaeepour et al. 2013; Apache-2.0"),
    "cytof": PublicSet(cytof, "Li et al. 2017; Apache-2.0"),
    "pbmc": PublicSet(pbmc, "Diggins et al. 2017; GPL-3"),
    "marrow": PublicSet(marrow, "Ashhurst et al. 2022; MIT"),
    "blood": PublicSet(blood, "Chen et al. 2020; MIT"),
    "signalling": PublicSet(signalling, "Bodenmiller et al. 2012; CC0"),
    "euroflow": PublicSet(euroflow, "del Barrio et al. 2020; Artistic-2.0"),
    "samusik": PublicSet(samusik, "Samusik et al. 2016; GPL-3"),
    "dlbcl": PublicSet(dlbcl, "FlowCAP-I, Aghaeepour et al. 2013; LGPL-3"),
    "melanoma": PublicSet(melanoma, "Krieg et al. 2018; MIT"),
    "stem": PublicSet(stem, "Dai et al. 2021; GPL-3"),
    "transplant": PublicSet(transplant, "Brinkman et al. 2007; GPL-2 or later"),
    "wnv": PublicSet(wnv, "Putri et al. 2019; GPL-3"),
    "bal": PublicSet(
        bal,
        "Van Gassen et al. 2015; GPL-2 or later",
        "Its events are those that the manual's figures used, but some keywords differ.",
    ),
    "raw": PublicSet(raw, "the CytoExploreR package; GPL-2"),
    "fcs": PublicSet(
        fcs,
        "the test files of cytoflow, FlowIO, FlowKit, fcsparser and cytofkit; GPL-2 or later, "
        "BSD, MIT and Artistic-2.0",
        "Some keywords differ from the copies that skewgate is tested on, and the table of "
        "expected readings is not public, so one test is skipped.",
    ),
}
