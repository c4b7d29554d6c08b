"""The answer to the one question that `init` may ask. The command imports it as it starts."""

from enum import StrEnum


class Meaning(StrEnum):
    """What words such as Mock and WNV stand for, where the same numbers come with each."""

    GROUPS = "groups"
    VISITS = "visits"
    TUBES = "tubes"
