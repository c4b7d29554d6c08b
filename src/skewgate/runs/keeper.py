"""Keeping the results folder true: whatever lies in it is current, or is under `outdated`."""

import os
import re
import sys
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from skewgate.errors import MachineError
from skewgate.runs import old_records, outdated, staleness, upgrade
from skewgate.runs.checksums import Checksums
from skewgate.runs.provenance import Provenance, Record
from skewgate.runs.staleness import Why
from skewgate.runs.state import OUTDATED
from skewgate.study.findings import bullets, counted, listed

_OF_A_SAMPLE = re.compile(r"(?:samples|atlas)/([^/]+/[^/]+)/[^/]+")


class Keeper:
    """One run's care of the folder: `survey`, `clear`, `note` for each job, and `close`."""

    def __init__(
        self,
        results: Path,
        parts: Mapping[str, Any],
        checksums: Checksums,
        choice: str | None = None,
        typed: Collection[str] = (),
    ) -> None:
        self.results, self.parts, self.checksums = results, parts, checksums
        self._choice, self._typed = choice, typed
        self.provenance = Provenance(results)
        if not self.provenance.is_stored:
            for record in old_records.old_records(results, checksums):
                self.provenance.add(record)
        self.outdated: dict[Record, Why] = {}
        self.unrecorded: set[str] = set()
        self.altered: set[str] = set()
        self.arrivals: dict[str, Path] = {}  # results that are current again, and where they are
        self.copy: Path | None = None  # of the earlier results, during an upgrade
        self._patterns: list[str] = []
        self._making: set[str] = set()

    def survey(self, patterns: Iterable[str], dry: bool, by_params: bool = True) -> None:
        """Judge the results, given the rules' outputs. Unless `dry`, bring back what is current."""
        self._patterns = list(patterns)
        self._judge()
        self._see_to_upgrade(dry)
        if not by_params:  # only now, so that Snakemake's --rerun-triggers cannot hide an upgrade
            self._judge(by_params)
        for record in self.provenance.records():
            for name, digest in record.outputs.items() if record not in self.outdated else ():
                aside = self.results / OUTDATED / name
                if not os.path.exists(self.results / name) and self.checksums.of(aside) == digest:
                    self.arrivals.setdefault(name, aside)
                    logs = {log: self.results / OUTDATED / log for log in _logs(record)}
                    self.arrivals |= {log: path for log, path in logs.items() if path.exists()}
        if not dry:
            for name, source in self.arrivals.items():
                self._bring_back(name, source)
            self.provenance.begun -= self.arrivals.keys()
            self.provenance.release = upgrade.this_release()
            self.provenance.store()
            old_records.forget(self.results)

    def reasons(self) -> dict[str, str]:
        """Why each output must be made again, where Snakemake would not see it for itself."""
        return dict.fromkeys(self.unrecorded, "No finished job accounts for its output") | {
            name: why
            for record, why in self.outdated.items()
            if why is not Why.PARAMS
            for name in record.outputs
        }

    def clear(self, making: set[str], reading: set[str]) -> None:
        """Before the jobs that make and read these files, set aside all that is not current."""
        provenance = self.provenance
        remade = {provenance.by_output[name] for name in making & provenance.by_output.keys()}
        going = staleness.with_dependents(provenance, remade | self.outdated.keys())
        names = {name for record in going for name in record.outputs} | self.unrecorded
        for record in going:
            if self.outdated.get(record) is Why.UNPLANNED:
                names.update(_logs(record))
        names |= self._left_behind()
        names -= reading - making  # as when the user has allowed only some rules
        self._making = making
        provenance.begun |= making
        provenance.store()
        if edited := outdated.set_aside(self.results, names & self.altered, outdated.ALTERED):
            _say(
                f"Damaged or edited since they were made, and so moved to "
                f"{self.results / outdated.ALTERED}: {listed(edited)}"
            )
        outdated.set_aside(self.results, names)

    def note(self, record: Record) -> None:
        """A job has finished. The study's earlier tables stay together until all are replaced."""
        self.provenance.append(record)
        if "/" in (record.part or ""):
            outdated.drop_replaced(self.results, record.outputs)

    def close(self, succeeded: bool) -> None:
        """Remove what failed jobs have left, and store the records."""
        provenance, results = self.provenance, self.results
        if succeeded:
            outdated.drop_replaced(results, provenance.by_output)
            if (results / "report.html").exists():
                provenance.upgrading_from = ""
        for name in self._making & provenance.begun:
            outdated.remove(results / name)
        provenance.store(self.outdated)
        outdated.tidy(results)
        self.checksums.save()

    def kept_fits(self) -> list[Record]:
        """The fits in use that an earlier release made."""
        fits = (record for record in self.provenance.records() if record.step == "fit")
        return [record for record in fits if record.kept and record not in self.outdated]

    def _left_behind(self) -> set[str]:
        """The logs and the hidden files of the samples that have left the study."""
        unplanned = (record for record, why in self.outdated.items() if why is Why.UNPLANNED)
        names = [name for r in unplanned if r.part not in self.parts for name in r.outputs]
        for name in self.unrecorded:  # no record says whose it is, but its path does
            if (of := _OF_A_SAMPLE.fullmatch(name)) and f"samples/{of[1]}" not in self.parts:
                names.append(name)
        found: list[Path] = []
        for folder in {Path(name).parent for name in names}:
            found += (self.results / folder).glob(".*")
            found += (self.results / "logs" / folder).glob("*")
        return {str(path.relative_to(self.results)) for path in found if path.is_file()}

    def _judge(self, by_params: bool = True) -> None:
        provenance, checksums = self.provenance, self.checksums
        self.unrecorded = staleness.unrecorded(provenance, self._patterns)
        changed = staleness.altered(provenance, checksums, but=self.arrivals)
        self.altered = changed - provenance.begun  # the others are those of a run that was killed
        self.outdated = staleness.outdated(
            provenance, self.parts, checksums, changed | self.unrecorded, by_params
        )

    def _see_to_upgrade(self, dry: bool) -> None:
        provenance = self.provenance
        unknown = self.unrecorded - provenance.begun
        is_other = provenance.release != upgrade.this_release()
        is_new = bool(unknown or (is_other and self.outdated))
        if is_new:
            self.copy = upgrade.place_for_copy(self.results)
        elif provenance.upgrading_from and (self.results / provenance.upgrading_from).is_dir():
            self.copy = Path(provenance.upgrading_from)
        else:
            if self._choice == upgrade.KEEP_FITS and not self.kept_fits():
                _say(upgrade.nothing_to_keep(self.results))
            return
        earlier = provenance if is_new else Provenance(self.results / self.copy)
        refits = 0 if self._choice else self._count_refits(earlier.results)
        _say(upgrade.notice(self.results, self.copy, refits, is_known=not unknown))
        if is_new and not dry:
            self._choice = upgrade.ask() if refits else self._choice
            upgrade.keep_copy(provenance, self.copy)
            provenance.upgrading_from = str(self.copy)
        if self._choice == upgrade.KEEP_FITS:
            self._keep_fits(earlier)

    def _count_refits(self, earlier: Path) -> int:
        chains = [f"{key}/chain.nc" for key, part in self.parts.items() if "prior" in part]
        records = (self.provenance.by_output.get(n) for n in chains if (earlier / n).exists())
        return sum(record is None or record in self.outdated for record in records)

    def _keep_fits(self, earlier: Provenance) -> None:
        from skewgate.runs.stored_fits import keep_fits  # it reads NetCDF, which is slow to import

        kept = keep_fits(earlier, self.parts, self._typed, self.checksums)
        for record in kept.records:
            self.provenance.add(record)
            if earlier is not self.provenance:
                self.arrivals |= {name: earlier.results / name for name in record.outputs}
        self._judge()
        _say(f"Going on with {counted(len(self.kept_fits()), 'stored fit')}.")
        if refused := [f"{sample}: {reason}" for sample, reason in kept.refused.items()]:
            _say(
                f"{counted(len(refused), 'sample')} must be fitted again:\n{bullets(refused[:20])}"
            )

    def _bring_back(self, name: str, source: Path) -> None:
        target = self.results / name
        if source.is_relative_to(self.results / OUTDATED):
            outdated.move(source, target)
            return
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            target.unlink(missing_ok=True)
            upgrade.link_or_copy(source, target)
        except OSError as error:
            raise MachineError(f"{target}: could not be written ({error.strerror}).") from None


def _logs(record: Record) -> list[str]:
    logs = record.snakemake.get("log") or []
    return [*logs, *(str(Path(log).with_suffix(".benchmark.tsv")) for log in logs)]


def _say(text: str) -> None:
    print(text, file=sys.stderr)
