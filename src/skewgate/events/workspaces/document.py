"""What a file of gates holds, read without FlowKit, which takes seconds to import."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote

from skewgate.errors import SkewgateError
from skewgate.events.rows import opened
from skewgate.events.workspaces.dependence import TOO_DEEP, check_dependence
from skewgate.events.workspaces.gating_ml import (
    Element,
    GatePath,
    gate_needs,
    gate_paths,
    tailored_files,
)

_POPULATIONS = ("Population", "AndNode", "OrNode", "NotNode")
_IDENTITY = ("GUID", "$FIL", "$BTIM", "$DATE", "$TOT")
_SHOWN = re.compile("anno|tint|isTinted|lineWeight|percent[XY]|color|.*id$", re.IGNORECASE)


@dataclass(frozen=True)
class GateTree:
    """One sample's gates in a workspace, or all those of a Gating-ML file."""

    document: "Document"
    element: Element
    name: str  # the sample's, in a workspace
    gates: dict[GatePath, int | None]  # with FlowJo's counts

    @property
    def events(self) -> int | None:
        """The events that FlowJo found in the sample."""
        return _count(self.element.find("SampleNode")) if self.name else None

    def find(self, typed: str) -> GatePath:
        """The gate of this name, or at the end of this path, such as `Live/T cells`."""
        for form in (str, lambda text: re.sub(r"\s", "", text.casefold())):
            ending = form("/" + typed.strip("/"))
            found = [path for path in self.gates if form("/" + "/".join(path)).endswith(ending)]
            whole = [path for path in found if form("/" + "/".join(path)) == ending]
            if len(whole or found) == 1:
                return (whole or found)[0]
            if found:
                choices = " or ".join(map("/".join, found))
                raise SkewgateError(
                    f"{self.document.path}: `{typed}` could be {choices}. "
                    "In `keep`, give enough of the path to tell them apart."
                )
        known = ", ".join(dict.fromkeys(path[-1] for path in self.gates))
        raise SkewgateError(
            f"{self.document.path}: has no gate `{typed}`{f' for {self.name}' * bool(self.name)}. "
            f"It has {known or 'none'}. Correct `keep`."
        )

    def digest(self, gate: GatePath | None = None) -> str:
        """A checksum of what decides the gates, or one of them, and not of how they are shown."""
        parts = [self.element]
        if self.name:
            parts = self.element.findall("{*}spilloverMatrix") + self.element.findall(
                "Transformations"
            )
            nodes = dict(populations(self.element.find("SampleNode")))
            if gate and all(nodes[gate[: n + 1]].tag == "Population" for n in range(len(gate))):
                nodes = {path: node for path, node in nodes.items() if path == gate[: len(path)]}
            for node in nodes.values():
                parts += [*node.findall("Gate"), *node.findall("Dependents")]
        facts = [
            (each.tag, [pair for pair in each.items() if not (self.name and _SHOWN.match(pair[0]))])
            for part in parts
            for each in part.iter("{*}*")
        ]
        texts = [] if self.name else [text.strip() for text in self.element.itertext()]
        names = list(nodes) if self.name else []
        return hashlib.sha256(repr([facts, texts, names]).encode()).hexdigest()

    def check(self) -> "GateTree":
        """Itself, unless a sample's Boolean gates cannot be worked out."""
        needs = {}
        for path, node in populations(self.element.find("SampleNode")) if self.name else ():
            others = [other.get("name", "") for other in node.iterfind("Dependents/Dependent")]
            needs["/".join(path)] = ["/".join(path[:-1])] * (len(path) > 1) + others
        check_dependence(self.document.path, needs)
        return self


class Document:
    """A workspace has a tree for each of its samples. Gating-ML has one, for any sample."""

    def __init__(self, path: Path, root: Element) -> None:
        self.path, self.root = path, root
        self.is_flowjo = root.tag == "Workspace"
        if self.is_flowjo and not re.match(r"[1-9]\d", root.get("flowJoVersion", "")):
            raise SkewgateError(f"{path}: is not from FlowJo 10. Open it there, and save it again.")
        if self.is_flowjo:
            samples = [
                s for s in root.iterfind("SampleList/Sample") if s.find("SampleNode") is not None
            ]
            self.trees = [self._sample_tree(sample) for sample in samples]
        elif root.tag.endswith("v2.0/gating}Gating-ML"):
            check_dependence(path, gate_needs(root))
            self.trees = [GateTree(self, root, "", dict.fromkeys(gate_paths(root).values()))]
        else:
            raise SkewgateError(
                f"{path}: is neither a FlowJo 10 workspace nor Gating-ML 2.0. Export the gates in "
                "one of those forms."
            )
        self._known_as = [_known_as(tree) if tree.name else (set(), {}) for tree in self.trees]

    def tree_of(self, file: Path, keywords: Mapping[str, str], events: int) -> GateTree | None:
        """A file's gates, even if it has been renamed, or shares its name with another visit's."""
        if not self.is_flowjo:
            if file.name in tailored_files(self.root):
                raise SkewgateError(
                    f"{self.path}: has gates that Cytobank tailored to {file.name}, which cannot "
                    "be read. Export gates that all files share, or a label for each event."
                )
            return self.trees[0]
        own = {key: keywords[key] for key in _IDENTITY if keywords.get(key)}
        scores = []
        for tree, (names, stored) in zip(self.trees, self._known_as, strict=True):
            agree = {key: own[key] == stored[key] for key in own.keys() & stored.keys()}
            # Instruments give the same $FIL to the first tube of every day.
            is_other = not all(agree.get(key, True) for key in ("$BTIM", "$DATE"))
            by_name = file.name.casefold() in names
            by_keywords = tree.events == events and any(
                agree.get(key) for key in ("GUID", "$FIL", "$BTIM")
            )
            folders = _shared_ending(file, _uri(tree.element))
            score = (by_name, tree.events == events, sum(agree.values()), folders)
            scores.append(score if (by_name or by_keywords) and not is_other else ())
        best = [t for t, s in zip(self.trees, scores, strict=True) if s and s == max(scores)]
        if len({tree.digest() for tree in best}) > 1:
            raise SkewgateError(
                f"{self.path}: has {len(best)} samples with different gates that could be "
                f"{file.name}. Remove the surplus ones from the workspace."
            )
        return best[0].check() if best else None

    def tree_for_keep(self, own: GateTree | None, gate: str, file: Path) -> GateTree:
        """The sample's own gate; for a file that the workspace lacks, the one that all share."""
        if own and own.gates:
            return own
        shared = {}
        for tree in filter(lambda tree: tree.gates, self.trees):
            try:
                shared[tree.digest(tree.find(gate))] = tree
            except SkewgateError:
                if tree is self.trees[-1] and not shared:
                    raise
        if len(shared) != 1:
            raise SkewgateError(
                f"{self.path}: has no gates for {file.name}, and its samples do not share one gate "
                f"`{gate}`. Add the file to the workspace, and gate it there."
            )
        return shared.popitem()[1].check()

    def _sample_tree(self, sample: Element) -> GateTree:
        node = sample.find("SampleNode")
        gates = {path: _count(population) for path, population in populations(node)}
        return GateTree(self, sample, node.get("name") or "sample", gates)


def read_document(path: Path) -> Document:
    """Parse a file of gates. A check asks for it once for each sample, so it is remembered."""
    if find_spec("flowkit") is None:
        raise SkewgateError(
            f"{path}: reading FlowJo workspaces and Gating-ML needs the FlowKit package. Install "
            "it with `pip install flowkit`."
        )
    with opened(path):
        status = path.stat()
    return _parsed(path, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=2)
def _parsed(path: Path, *_version: int) -> Document:
    from lxml import etree

    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    try:
        with opened(path) as file:
            root = etree.fromstring(file.read().lstrip(), parser)
    except etree.XMLSyntaxError as error:
        if "depth" in error.msg:
            raise SkewgateError(f"{path}, line {error.lineno}: {TOO_DEEP}") from None
        raise SkewgateError(
            f"{path}, line {error.lineno}: is not XML, or is cut short. Save the workspace again."
        ) from None
    return Document(path, root)


def populations(node: Element, above: GatePath = ()) -> Iterator[tuple[GatePath, Element]]:
    """Every gate below a node of a workspace, each after its parent."""
    for child in node.iterfind("Subpopulations/*"):
        if child.tag in _POPULATIONS:
            path = (*above, child.get("name", ""))
            yield path, child
            yield from populations(child, path)


def _count(node: Element) -> int | None:
    text = node.get("count", "")
    return int(text) if text.isdecimal() else None  # FlowJo writes -1 until it has counted


def _uri(sample: Element) -> list[str]:
    dataset = sample.find("DataSet")
    return re.split(r"[/\\]", unquote("" if dataset is None else dataset.get("uri", "")).casefold())


def _known_as(tree: GateTree) -> tuple[set[str], dict[str, str]]:
    pairs = ((k.get("name", ""), k.get("value", "")) for k in tree.element.iterfind("Keywords/*"))
    stored = {key.upper(): value.strip() for key, value in pairs if key.upper() in _IDENTITY}
    name = tree.name.casefold()
    return {name, f"{name}.fcs", _uri(tree.element)[-1]}, {k: v for k, v in stored.items() if v}


def _shared_ending(file: Path, parts: list[str]) -> int:
    same = [a.casefold() == b for a, b in zip(file.parts[::-1], parts[::-1], strict=False)]
    return [*same, False].index(False)
