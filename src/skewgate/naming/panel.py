"""Which of a study's markers stands for an antigen that a reference names."""

import re

from skewgate.cuts.rules import find_marker
from skewgate.events.names import stain_key

# Spellings that a reference may take for one antigen, though two files' stains may differ.
_ALSO = {
    "nk1.1": ["NK11", "CD161b"],
    "mhcii": ["I-A/I-E", "IA/IE", "MHC2", "MHC class II", "I-Ab"],
    "ssc": ["SSC-A", "SSC-H", "SS"],
    "fsc": ["FSC-A", "FSC-H", "FS"],
    "cd66b": ["CD66", "CD66ace"],
    "va7.2": ["TCR Va7.2", "Va72"],
    "va24": ["TCR Va24", "Va24-Ja18"],
    "vd2": ["TCR Vd2"],
    "siglecf": ["CD170"],
    "f4.80": ["F480"],
    "cd317": ["PDCA-1", "BST2"],
    "cd3": ["CD3ε"],
}


def marker_for(antigen: str, markers: list[str]) -> str | None:
    """Its own marker, or else a channel that it shares with one other antibody: `CD19_TCRgd`."""
    names = [antigen, *_ALSO.get(stain_key(antigen), [])]
    own = next(filter(None, (find_marker(name, markers) for name in names)), None)
    keys = set(map(stain_key, names))
    shared = [marker for marker in markers if keys & set(map(stain_key, _antibodies(marker)))]
    return own or (shared[0] if len(shared) == 1 else None)


def is_shared(antigen: str, marker: str) -> bool:
    """Whether a signal in this channel may be another antibody's."""
    return any(stain_key(each) == stain_key(antigen) for each in _antibodies(marker))


def _antibodies(marker: str) -> list[str]:
    """The two of a shared channel. Three or more make a dump channel, which names nothing."""
    parts = re.split(r"\s*[_/+&]\s*", marker)
    return (
        parts if len(parts) == 2 and all(re.match(r"[A-Za-z]{2}", part) for part in parts) else []
    )
