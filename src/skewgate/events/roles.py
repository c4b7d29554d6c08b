"""Channels that serve the experiment and say nothing of a cell's type, told by their labels."""

import re
from collections import Counter

from skewgate.events import names
from skewgate.events.channels import Channel

BARCODE = "a barcode"
DNA = "a DNA stain"
BEADS = "beads"
BLANK = "blank, or the instrument's background"
VIABILITY = "a viability dye"
AUTOFLUORESCENCE = "autofluorescence"

# These settle the matter wherever they stand in a label, unless it also names an antigen.
_PLAIN_WORDS = {
    VIABILITY: r"viab\w*|viob\w*|viakrome|live ?dead|l d|dead|zombie|ghost|fv[ds]|cisplatin|cispt"
    r"|sytox|draq 7",
    BEADS: r"(?:eq)?beads?|eq",
    DNA: r"intercalator|iridium",
}
# These must be the whole label: DNA-PK is a kinase, and `Ki67 DAPI` is read by DAPI's detector.
_WHOLE_LABELS = {
    VIABILITY: r"live|ld|ld (?:aqua|blue|violet|yellow|nir|red)|a?vid|vivid|aqua|pi|dapi|7 aad"
    r"|propidium iodide|hoechst(?: \d+)?|to ?pro 3|cis|platinum|rhodium",
    DNA: r"(?:ir )?dna(?: ir)?(?: \d+)?|ir(?: 19[13])?|draq 5",
    BLANK: r"(?:blank|empty|unused|open|unlabell?ed|bckg|bkg|background|environ\w*|contam\w*"
    r"|gas|argon|xenon|barium|iodine|ca?esium|tin|lead|strontium|osmium)(?: \d+)?",
    AUTOFLUORESCENCE: r"(?:af|af colou?r|autofluo\w*)(?: \d)?",
}
_BARCODE_WORD = re.compile(r"\b(?:bc|mcb|barcod\w+|palladium)\b")
_ANTIGEN_WORD = re.compile(r"\b(?:cd \d|dump|lin\b|lineage)")
# What an element is for when no antibody is named on it.
_ELEMENTS = {"Pt": VIABILITY, "Rh": VIABILITY, "Ce": BEADS, "I": BLANK, "Sn": BLANK, "Os": BLANK}
# And those that carry no antibody, whatever the label, unless it names a CD antigen.
_NO_ANTIBODY = dict.fromkeys(
    ["ArAr", "Ar", "Kr", "Rb", "Sr", "Xe", "Cs", "Ba", "Pb", "BCKG"], BLANK
)
_NO_ANTIBODY |= {"Ir": DNA, "Pd": BARCODE}
_FEWEST_BARCODES = 3  # live cells are barcoded with one antibody, such as CD45, on several metals


def roles(channels: list[Channel]) -> dict[Channel, str]:
    """What each of a file's channels is for, where that is not a marker."""
    metals = [c for c in channels if c.is_stained and names.isotope(c.name)]
    copies = Counter(names.stain_key(channel.antigen) for channel in metals)
    barcodes = [
        channel
        for channel in metals
        if copies[names.stain_key(channel.antigen)] >= _FEWEST_BARCODES
        and names.stain_key(channel.antigen) in ("cd45", "b2m", "cd298")
    ]
    found = {channel: BARCODE if channel in barcodes else role(channel) for channel in channels}
    return {channel: purpose for channel, purpose in found.items() if purpose}


def role(channel: Channel) -> str:
    """What a channel is for, if not for a marker; otherwise an empty text."""
    element = (names.isotope(channel.name) or ("", 0))[0]
    if channel.is_stained:
        is_antibody = _ANTIGEN_WORD.search(" ".join(_words(channel.antigen)))
        return _by_words(channel.antigen) or ("" if is_antibody else _NO_ANTIBODY.get(element, ""))
    # A detector that is called DAPI-A or 7-AAD-A may have read any dye of that colour.
    is_dye = re.fullmatch(r"(?:dapi|7aad|pi|hoechst\d*|aqua)[ahw]", names.marker_key(channel.name))
    found = _by_words(channel.marker) or ("" if is_dye else _by_words(channel.name))
    if found or _words(channel.name):
        return found
    return (_ELEMENTS | _NO_ANTIBODY).get(element, "")


def _words(label: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", names.without_isotopes(label).casefold())


def _by_words(label: str) -> str:
    text = " ".join(_words(names.without_pulse(label)))
    if _BARCODE_WORD.search(text):
        return BARCODE
    if _ANTIGEN_WORD.search(text):
        return ""
    plain = (name for name, form in _PLAIN_WORDS.items() if re.search(rf"\b(?:{form})\b", text))
    whole = (name for name, form in _WHOLE_LABELS.items() if re.fullmatch(form, text))
    return next(plain, "") or next(whole, "")
