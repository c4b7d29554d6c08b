"""What the name of a channel or a marker says, and when two names mean the same."""

import re
import unicodedata
from functools import lru_cache

_GREEK = str.maketrans("αβγδεζκλμ", "abgdezklu")

_METAL = (
    r"(?:Y|Rh|Pd|Ag|Cd|In|Sn|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Sm|Eu|Gd|Tb|Dy|Ho|Er|Tm|Yb|Lu|Os|Ir|Pt|Pb"
    r"|Bi|BCKG)"
)
_MASS = r"(?:89|1\d\d|20\d)"
# The case matters here: Cd112 is cadmium, and CD112 an antigen.
_ISOTOPE = rf"(?-i:\(?(?:{_METAL}{_MASS}|{_MASS}{_METAL})\)?(?:D[id])?)"
_DYE = (
    r"(?:FITC|PE|RD1|ECD|APC|PerCP|PC[57](?:\.5)?|AmCyan|V450|V500|Pac(?:ific)? ?(?:Blue|Orange)"
    r"|Krome Orange|Vio(?:Blue|Green)|(?:BV|BUV|BB|RB|RY|AF|Ax|SB|eF|QD|Qdot|eFluor|Super Bright"
    r"|Alexa(?: ?Fluor)?™?) ?\d{3})"
    r"(?:[-/_ ]?(?:Cy ?\d(?:[-.]?5)?|H7|CF594|Dazzle(?: ?594)?|Texas Red|TxRed"
    r"|(?:Vio|Fire|R|eF|eFluor|AF|A) ?\d{3}))?(?:-[AH])?"
)
_TAG = rf"(?:{_DYE}|{_ISOTOPE})"
_TAGGED = re.compile(rf"^{_TAG}[-_ :]+|[-_ :]+{_TAG}$|\s*\({_TAG}\)$", re.IGNORECASE)
_COMPENSATED = re.compile(r"(?:FJ)?Comp[-_. ](.+)|<(.+)>", re.IGNORECASE)
_PULSE = re.compile(
    r"(?:[-_. ]+(?:A|H|W|Area|Height|Width|Int|Peak|TOF|(?:Lin|Log)[AH]?))+$", re.IGNORECASE
)
_SCATTER = re.compile(
    r"(?<![a-z])(?:[vb]?[fsb]sc|fs|ss|(?:forward|side|back) ?scatter|light ?loss)(?![a-z])",
    re.IGNORECASE,
)
_WIDTH = re.compile(r"[-_. ]W$|width|(?<![a-z])TOF(?![a-z])", re.IGNORECASE)
_TIME = re.compile(r"(?:computed|acquisition|acq)?time(?:\d*|[lm]sw|stamp|s|ms|.*sec)|hdrt")
_BOOKKEEPING = re.compile(
    r"(?:event|cell|row|object|file|sample|orig|original)s?"
    r"(?:n|no|nr|num|number|id|index|count|length|name)?"
    r"|id|idx|index|unnamed\d*|hdr[a-z]{1,2}|center|offset|residual|amplitude|beaddist"
    r"|(?:bc)?separationdist|mahalanobisdist|(?:patient|subject|donor|batch|well|plate)(?:id)?"
    r"|individual|visit|timepoint|day|week|barcode|replicate|condition|group|sort[a-z]*|tray[xy]"
    r"|(?:umap|tsne|optsne)[\dxy]"
)
_LABELS = re.compile(
    r"(?:manual|true|expert|cell|flowsom|meta)*"
    r"(?:(?:gate|gating|label|cluster|population|pop|class|type|subset|annotation|component|truth"
    r"|phenotype)s?(?:id|name|label|result)?|(?:gate|label|cluster)\d+)|manual"
)
_NO_STAIN = re.compile(rf"blank|empty|unused|unstained|none|n/?a|[\W\d]*|{_ISOTOPE}", re.IGNORECASE)
_MASS_HOUSEKEEPING = re.compile(r"(?:bc|mcb|barcode|dna|(?:eq)?beads?|bckg|background|environ)\d*")


@lru_cache(maxsize=4096)
def marker_key(name: str) -> str:
    """The form in which names are compared: `HLA-DR` is `hla dr`, but `CD3.1` is not `CD31`."""
    folded = unicodedata.normalize("NFKC", name).casefold().translate(_GREEK)
    key = re.sub(r"(?<=\d)([\W_]+)(?=\d)|[\W_]+", lambda gap: "." if gap[1] else "", folded)
    return key or folded.strip()


@lru_cache(maxsize=4096)
def antigen(label: str) -> str:
    """A label without its dye or metal: `CD4` for `CD4 PE-Cy7`, `145Nd_CD4` or `CD4;PE;586`."""
    first = label.split(";")[0].strip() or label
    if re.fullmatch(_TAG, first, re.IGNORECASE):
        return first
    rest = _TAGGED.sub("", first).strip()
    # What is left of `Comp-PE-A` or `PE-Cy7 YG-A` is no antigen, and other channels share it.
    is_detector = _COMPENSATED.match(first) or re.search(r"(?<!HLA)-[AHW]$", rest)
    return first if is_detector or not rest else rest


def stain_key(label: str) -> str:
    """A key shared by labels of one antigen, whatever their dyes."""
    return marker_key(antigen(label))


def uncompensated_name(name: str) -> str:
    """`FITC-A` for the `Comp-FITC-A` of an analysis program's export; other names unchanged."""
    found = _COMPENSATED.fullmatch(name)
    return (found[1] or found[2]) if found else name


def detector(name: str) -> str:
    """A key shared by the area, height, linear and logarithmic channels of one detector."""
    return marker_key(_PULSE.sub("", uncompensated_name(name)))


def is_area(name: str) -> bool:
    """Whether the channel holds the area of the pulse."""
    return bool(re.search(r"[-_. ](?:A|Area|Int|LinA|LogA)\b", name, re.IGNORECASE))


def is_width(name: str) -> bool:
    """Whether the channel holds the width of the pulse."""
    return bool(_WIDTH.search(name))


def is_scatter(name: str) -> bool:
    """Whether the channel measures scattered light."""
    return bool(_SCATTER.search(name))


def is_time(name: str) -> bool:
    """Whether the channel is a clock."""
    return bool(_TIME.fullmatch(marker_key(name)))


def is_labels(name: str) -> bool:
    """Whether the name is one that people give to a column of gates or clusters."""
    return bool(_LABELS.fullmatch(marker_key(name)))


def is_bookkeeping(name: str) -> bool:
    """Whether the channel numbers, times or labels the events instead of measuring them."""
    return is_time(name) or is_labels(name) or bool(_BOOKKEEPING.fullmatch(marker_key(name)))


def is_isotope(name: str) -> bool:
    """Whether the name is that of a mass cytometer's channel, such as `Nd145Di`."""
    return bool(re.search(rf"{_ISOTOPE}(?<=D[id])$", name))


def is_mass_housekeeping(label: str) -> bool:
    """Whether a mass channel holds barcodes, DNA, beads or nothing."""
    return not names_a_stain(label) or bool(_MASS_HOUSEKEEPING.fullmatch(stain_key(label)))


def names_a_stain(label: str) -> bool:
    """Whether a label says more than that the channel is empty."""
    return not _NO_STAIN.fullmatch(antigen(label))


def is_antigen(name: str) -> bool:
    """Whether the name is plainly an antigen's."""
    return bool(re.match(r"CD\d", name, re.IGNORECASE)) and not is_isotope(name)


def is_unassigned(name: str) -> bool:
    """Whether the name is only that of a detector, a dye or a metal."""
    return bool(re.fullmatch(rf"{_TAG}|FL ?\d.*", name, re.IGNORECASE))
