"""Small FlowJo workspaces and Gating-ML files of range gates."""

_STANDARD = "http://www.isac-net.org/std/Gating-ML/v2.0"
_SPACES = (
    f'xmlns:gating="{_STANDARD}/gating" xmlns:transforms="{_STANDARD}/transformations" '
    f'xmlns:data-type="{_STANDARD}/datatypes"'
)


def dimension(channel, low, high, more=""):
    return (
        f'<gating:dimension {more} gating:min="{low}" gating:max="{high}">'
        f'<data-type:fcs-dimension data-type:name="{channel}"/></gating:dimension>'
    )


def population(name, channel, low, high, *children, count=-1):
    return (
        f'<Population name="{name}" owningGroup="" count="{count}"><Gate><gating:RectangleGate>'
        f"{dimension(channel, low, high)}</gating:RectangleGate></Gate>"
        f"<Subpopulations>{''.join(children)}</Subpopulations></Population>"
    )


def boolean(kind, name, *others):
    listed = "".join(f'<Dependent name="{other}"/>' for other in others)
    return (
        f'<{kind}Node name="{name}" owningGroup=""><Dependents>{listed}</Dependents></{kind}Node>'
    )


def circle(name, channels, centre, radius):
    """In FlowJo's 256 steps along each axis."""

    def vertices(*offsets):
        return "".join(
            "<gating:vertex>"
            + "".join(f'<gating:coordinate data-type:value="{centre + x}"/>' for x in offset)
            + "</gating:vertex>"
            for offset in offsets
        )

    axes = "".join(
        f'<gating:dimension><data-type:fcs-dimension data-type:name="{x}"/></gating:dimension>'
        for x in channels
    )
    edge = vertices((radius, 0), (-radius, 0), (0, radius), (0, -radius))
    return (
        f'<Population name="{name}" owningGroup=""><Gate><gating:EllipsoidGate>{axes}'
        f"<gating:foci>{vertices((-0.1, 0), (0.1, 0))}</gating:foci><gating:edge>{edge}"
        "</gating:edge></gating:EllipsoidGate></Gate></Population>"
    )


def scale(channel, low, high, gain=1, kind="linear"):
    return (
        f'<transforms:{kind} transforms:minRange="{low}" transforms:maxRange="{high}" '
        f'gain="{gain}"><data-type:parameter data-type:name="{channel}"/></transforms:{kind}>'
    )


def spillover(names, shares):
    listed = "".join(f'<data-type:parameter data-type:name="{name}"/>' for name in names)
    rows = "".join(
        f'<transforms:spillover data-type:parameter="{dye}">'
        + "".join(
            f'<transforms:coefficient data-type:parameter="{name}" transforms:value="{share}"/>'
            for name, share in zip(names, row, strict=True)
        )
        + "</transforms:spillover>"
        for dye, row in zip(names, shares, strict=True)
    )
    return (
        '<transforms:spilloverMatrix name="edited" prefix="Comp-" suffix="">'
        f"<data-type:parameters>{listed}</data-type:parameters>{rows}</transforms:spilloverMatrix>"
    )


def sample(name, *populations, events=-1, uri="", keywords=None, matrix="", scales=""):
    pairs = "".join(f'<Keyword name="{k}" value="{v}"/>' for k, v in (keywords or {}).items())
    return (
        f'<Sample><DataSet uri="file:/C:/{uri or name}"/>{matrix}'
        f"<Transformations>{scales}</Transformations>"
        f"<Keywords>{pairs}</Keywords>"
        f'<SampleNode name="{name}" count="{events}" sampleID="1"><Subpopulations>'
        f"{''.join(populations)}</Subpopulations></SampleNode></Sample>"
    )


def workspace(*samples):
    listed = f"<SampleList>{''.join(samples)}</SampleList>"
    return f'<Workspace flowJoVersion="10.8.1" {_SPACES}><Groups/>{listed}</Workspace>'


def gating_ml(*gates):
    return f"<gating:Gating-ML {_SPACES}>{''.join(gates)}</gating:Gating-ML>"
