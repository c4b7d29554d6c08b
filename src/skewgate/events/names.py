"""What the name of a channel or a marker says, and when two names mean the same."""

import re
import unicodedata
from functools import lru_cache

from skewgate.events.synonyms import SYNONYMS

_GREEK = str.maketrans("αβγδεζκλμ", "abgdezklu")
_SPELT_GREEK = re.compile(r"(?<=.)(?:(a)lpha|(b)eta|(g)amma|(d)elta|(e)psilon)")

_METAL = (
    r"(?:ArAr|Ar|Kr|Rb|Sr|Y|Zr|Nb|Mo|Ru|Rh|Pd|Ag|Cd|In|Sn|Sb|Te|I|Xe|Cs|Ba|La|Ce|Pr|Nd|Pm|Sm|Eu|Gd"
    r"|Tb|Dy|Ho|Er|Tm|Yb|Lu|Hf|Ta|W|Re|Os|Ir|Pt|Au|Hg|Tl|Pb|Bi|BCKG)"
)
_MASS = r"(?:[89]\d|1\d\d|20\d)"
# The case matters here: Cd112 is cadmium, and CD112 an antigen.
_ISOTOPE = rf"(?-i:\(?(?:{_METAL}{_MASS}|{_MASS}{_METAL})\)?(?:D[id])?)"
_LONE_ISOTOPE = re.compile(rf"(?<![A-Za-z\d]){_ISOTOPE}(?![A-Za-z\d])")
_COLOUR = r"(?:UV|Violet|Blue|Yellow|YG|Red|NIR|PLUS ?[A-Z]{1,2}|Ultra ?Violet|Far ?Red|Plus)"
_DYE = (
    r"(?:FITC|PE|RD1|ECD|APC|PerCP|PC[57](?:\.5)?|AmCyan|V450|V500|Pac(?:ific)? ?(?:Blue|Orange)"
    r"|Krome Orange|KrO|Vio(?:Blue|Green)|(?:BV|BUV|BB|RB|RY|RR|RV|R|AF|A|Ax|SB[A-Z]{0,2}|eF|QD"
    r"|Qdot|eFluor|Super ?Bright|Vio ?Bright ?[A-Z]?|cFluor ?[A-Z]{1,3}|(?:violet|red)Fluor|BYG"
    r"|Brilliant (?:Ultra ?)?(?:Violet|Blue)™?|Real ?(?:Blue|Yellow|Red|Violet)|DyLight|KIRAVIA"
    rf"(?: Blue)?|(?:Spark|NovaFluor|StarBright) ?{_COLOUR}|Alexa(?: ?Fluor)?[™®]?) ?\d{{3}})"
    r"(?:[-/_ ]?(?:Cy(?:anine)? ?\d(?:[-.]?5)?|H7|CF594|Dazzle(?: ?594)?|Texas Red|TxRed|\d+S"
    r"|(?:Vio|Fire|R|eF|eFluor|AF|A|Alexa(?: ?Fluor)?) ?\d{3}))?(?:-[AH])?"
)
_TAG = rf"(?:{_DYE}|{_ISOTOPE})"
_TAGGED = re.compile(rf"^{_TAG}[-_ :]+|[-_ :]+{_TAG}$|\s*[(\[]{_TAG}[)\]]$", re.IGNORECASE)
_RUN_TOGETHER = re.compile(
    rf"(CD\d+[a-z]{{0,2}}?)(?:/|(?=FITC|PE|APC|ECD|PC|BV)){_DYE}", re.IGNORECASE
)
_PULSE_IN_WORDS = re.compile(r"\s+-\s+(?:Area|Height|Width)$", re.IGNORECASE)
_COMPENSATED = re.compile(r"(?:FJ)?Comp[-_. ](.+)|<(.+)>", re.IGNORECASE)
_PULSE = re.compile(
    r"(?:[-_. ]+(?:A|H|W|Area|Height|Width|Int|Peak|TOF|(?:Lin|Log)[AH]?))+$", re.IGNORECASE
)
_SCATTER = re.compile(
    r"(?<![a-z])(?:[vb]?[fsb]sc|fs|ss|(?:forward|side|back) ?scatter|light ?loss)(?![a-z])",
    re.IGNORECASE,
)
_SPECTRAL_DETECTOR = re.compile(
    r"(?:Img)?(?:UV|V|B|YG|Y|R|IR)\d\d?(?: ?\(\d{3}\))?|\d{3}(?:nm)?[-_ ]?CH ?\d\d?", re.IGNORECASE
)
_IMAGE_FEATURE = re.compile(
    r"(?:Size|(?:Max|Total) Intensity|(?:Radial|(?:Long|Short) Axis) Moment|Center of Mass"
    r"|Eccentricity|Diffusivity|Correlation|Delta CoM) ?\(",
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
    r"|(?:umap|tsne|optsne)[\dxy]|removefrom(?:all|fr|fs|fm)+|goodvsbad|saturated|dropid"
)
_LABELS = re.compile(
    r"(?:manual|true|expert|cell|flowsom|meta)*"
    r"(?:(?:gate|gating|label|cluster|population|pop|class|type|subset|annotation|component|truth"
    r"|phenotype)s?(?:id|name|label|result)?|(?:gate|label|cluster)\d+)|manual"
)
_NO_STAIN = re.compile(rf"blank|empty|unused|unstained|none|n/?a|[\W\d]*|{_ISOTOPE}", re.IGNORECASE)


@lru_cache(maxsize=4096)
def marker_key(name: str) -> str:
    """The form in which names are compared: `HLA-DR` is `hla dr`, but `CD3.1` is not `CD31`."""
    folded = unicodedata.normalize("NFKC", name).casefold().translate(_GREEK)
    key = re.sub(r"(?<=\d)([\W_]+)(?=\d)|[\W_]+", lambda gap: "." if gap[1] else "", folded)
    return key or folded.strip()


@lru_cache(maxsize=4096)
def antigen(label: str, dye: str = "") -> str:
    """A label without its dye or metal: `CD4` for `CD4 PE-Cy7`, `145Nd_CD4` or `CD4 : PE - Area`.

    `dye` is one that the file itself names, and that need not be known here.
    """
    whole = _PULSE_IN_WORDS.sub("", label.split(";")[0].strip()) or label
    parts = [part for part in re.split(r"\s+:+\s+", whole) if part] or [whole]
    first = next((part for part in parts if not is_unassigned(part)), parts[0])
    if re.fullmatch(_TAG, first, re.IGNORECASE):
        return first
    rest = _TAGGED.sub("", first).strip()
    if rest == first and dye:
        tag = r"[\W_]*".join(re.findall(r"[^\W\d_]+|\d+", dye)) + "(?:-[AH])?"
        rest = re.sub(rf"^{tag}[-_ :]+|[-_ :(]+{tag}\)?$", "", first, flags=re.IGNORECASE)
    # What is left of `Comp-PE-A` or `PE-Cy7 YG-A` is no antigen, and other channels share it.
    is_detector = _COMPENSATED.match(first) or re.search(r"(?<!HLA)-[AHW]$", rest)
    return first if is_detector or not rest else rest


@lru_cache(maxsize=4096)
def stain_key(label: str) -> str:
    """A key shared by labels of one antigen, whatever their dyes and whichever of its names."""
    name = re.sub(r"^anti[- ]", "", antigen(label), flags=re.IGNORECASE)
    if run_together := _RUN_TOGETHER.fullmatch(name):
        name = run_together[1]
    for gap in re.finditer(r"[ _/(-]+", name):  # both names at once, as in CD197 (CCR7)
        if _usual_key(name[: gap.start()]) == _usual_key(name[gap.end() :]) in SYNONYMS:
            return _usual_key(name[: gap.start()])
    with_clone = re.fullmatch(r"(CD\d+[a-z]{0,2}) ?\((?!CD|R[ABO]\)|[ab]\)).+\)", name, re.I)
    return _usual_key(with_clone[1] if with_clone else name)


def _usual_key(name: str) -> str:
    key = _SPELT_GREEK.sub(lambda word: word[0][0], marker_key(name))
    return SYNONYMS.get(key, key)


@lru_cache(maxsize=4096)
def uncompensated_name(name: str) -> str:
    """`FITC-A` for the `Comp-FITC-A` of an analysis program's export; other names unchanged."""
    found = _COMPENSATED.fullmatch(name)
    return (found[1] or found[2]) if found else name


@lru_cache(maxsize=4096)
def detector(name: str) -> str:
    """A key shared by the area, height, linear and logarithmic channels of one detector."""
    return marker_key(without_pulse(name))


def without_pulse(name: str) -> str:
    """`FITC` for `FITC-A` and for `Comp-FITC-H`."""
    return _PULSE.sub("", uncompensated_name(name))


def is_area(name: str) -> bool:
    """Whether the channel holds the area of the pulse."""
    return bool(re.search(r"[-_. ](?:A|Area|Int|LinA|LogA)\b", name, re.IGNORECASE))


def is_width(name: str) -> bool:
    """Whether the channel holds the width of the pulse."""
    return bool(_WIDTH.search(name))


def is_scatter(name: str) -> bool:
    """Whether the channel measures scattered light."""
    return bool(_SCATTER.search(name))


def scatter_direction(name: str) -> str:
    """`forward` or `side` for a channel of scattered light; otherwise an empty text."""
    found = _SCATTER.search(name)
    first = found[0].lower().lstrip("vb")[0] if found else ""
    return {"f": "forward", "s": "side"}.get(first, "")


def is_spectral_detector(name: str) -> bool:
    """Whether the name is one of a spectral cytometer's series: `V7-A`, `B2 (515)-A`, `488CH4`."""
    return bool(_SPECTRAL_DETECTOR.fullmatch(without_pulse(name)))


def is_image_feature(name: str) -> bool:
    """Whether the channel is a measure of the cell's picture, such as its eccentricity."""
    return bool(_IMAGE_FEATURE.match(name))


def is_time(name: str) -> bool:
    """Whether the channel is a clock."""
    return bool(_TIME.fullmatch(marker_key(name)))


def is_labels(name: str) -> bool:
    """Whether the name is one that people give to a column of gates or clusters."""
    return bool(_LABELS.fullmatch(marker_key(name)))


@lru_cache(maxsize=4096)
def is_bookkeeping(name: str) -> bool:
    """Whether the channel numbers, times or labels the events instead of measuring them."""
    return is_time(name) or is_labels(name) or bool(_BOOKKEEPING.fullmatch(marker_key(name)))


@lru_cache(maxsize=4096)
def is_isotope(name: str) -> bool:
    """Whether the name is that of a mass cytometer's channel, such as `Nd145Di`."""
    return bool(re.search(rf"{_ISOTOPE}(?<=D[id])$", name))


def isotope(name: str) -> tuple[str, int] | None:
    """The element and the mass in a name such as `Nd145Di`, `145Nd_CD4` or `CD4(Nd145)Dd`."""
    if re.fullmatch(r"[a-z]{1,2}\d+d[id]", name, re.IGNORECASE):  # no antigen, in whatever case
        name = name[:-2].capitalize()
    found = _LONE_ISOTOPE.search(name.replace("(", " ("))
    if found is None:
        return None
    return re.findall("[A-Za-z]+", found[0])[0], int(re.findall(r"\d+", found[0])[0])


def without_isotopes(label: str) -> str:
    """A label less every isotope in it."""
    return _LONE_ISOTOPE.sub(" ", label.replace("(", " ("))


@lru_cache(maxsize=4096)
def names_a_stain(label: str) -> bool:
    """Whether a label says more than that the channel is empty."""
    return not _NO_STAIN.fullmatch(antigen(label))


def is_antigen(name: str) -> bool:
    """Whether the name is plainly an antigen's."""
    return bool(re.match(r"CD\d", name, re.IGNORECASE)) and not is_isotope(name)


def is_unassigned(name: str) -> bool:
    """Whether the name is only that of a detector, a dye or a metal."""
    return bool(re.fullmatch(rf"{_TAG}|FL ?\d.*", name, re.IGNORECASE))
