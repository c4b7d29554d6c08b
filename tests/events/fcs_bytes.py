"""FCS files built byte by byte, apart from our own writer."""

import struct


def fcs_bytes(rows, channels, keywords=None, *, version="3.1", order="<", encoding="utf-8", gap=0):
    """`channels` maps each name to its $Pn keywords by letter. A keyword of None is left out."""
    text = {"$BYTEORD": "1,2,3,4" if order == "<" else "4,3,2,1", "$DATATYPE": "F", "$MODE": "L"}
    text |= {"$PAR": len(channels), "$TOT": len(rows), "$NEXTDATA": "00000000"}
    for n, (name, letters) in enumerate(channels.items(), start=1):
        given = {"N": name, "B": 32, "R": 262144, "E": "0,0"} | letters
        text |= {f"$P{n}{letter}": value for letter, value in given.items()}
    text |= keywords or {}

    def pack(value, n):
        kind = text.get(f"$P{n}DATATYPE", text["$DATATYPE"])
        if kind == "I":
            width = -(-text[f"$P{n}B"] // 8)
            return int(value).to_bytes(width, "little" if order == "<" else "big")
        return struct.pack(order + ("d" if kind == "D" else "f"), value)

    data = b"".join(pack(value, n) for row in rows for n, value in enumerate(row, start=1))

    def segment(start):
        offsets = {"$BEGINDATA": f"{start:08d}", "$ENDDATA": f"{start + len(data) - 1:08d}"}
        pairs = [(key, str(value)) for key, value in (offsets | text).items() if value is not None]
        return ("/" + "".join(f"{k}/{v.replace('/', '//')}/" for k, v in pairs)).encode(encoding)

    text_end = 57 + len(segment(1))
    start = text_end + 1 + gap
    offsets = (58, text_end, start, start + len(data) - 1, 0, 0)
    header = f"FCS{version}    " + "".join(f"{offset:8d}" for offset in offsets)
    return header.encode() + segment(start) + b" " * gap + data
