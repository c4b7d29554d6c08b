"""Names that always mean one antigen. Near misses, such as CD8b and CD45RA, are other antigens."""

_SAME = """
cd3 cd3e | cd8 cd8a | cd1c bdca1 | cd25 il2ra | cd45r b220 | cd56 ncam | cd62l lselectin
cd95 fas | cd107a lamp1 | cd117 ckit | cd123 il3ra | cd127 il7ra il7r | cd134 ox40 | cd137 4.1bb
cd141 bdca3 | cd152 ctla4 | cd154 cd40l | cd159a nkg2a | cd159c nkg2c | cd181 cxcr1 | cd182 cxcr2
cd183 cxcr3 | cd184 cxcr4 | cd185 cxcr5 | cd186 cxcr6 | cd192 ccr2 | cd193 ccr3 | cd194 ccr4
cd195 ccr5 | cd196 ccr6 | cd197 ccr7 | cd199 ccr9 | cd223 lag3 | cd226 dnam1 | cd244 2b4
cd272 btla | cd273 pdl2 | cd274 pdl1 | cd278 icos | cd279 pd1 | cd294 crth2 | cd303 bdca2
cd314 nkg2d | cd326 epcam | cd335 nkp46 | cd336 nkp44 | cd337 nkp30 | cd357 gitr | cd366 tim3
tcrgd gdtcr tcryd ydtcr | tcrab abtcr | tnf tnfa | ifng ifny | granzymeb gzmb gzb grzb | sca1 ly6ae
"""
_GROUPS = [group.split() for group in _SAME.strip().replace("\n", "|").split("|")]

# From each name, in the form of `names.marker_key`, to the first of its group.
SYNONYMS = {name: group[0] for group in _GROUPS for name in group}
