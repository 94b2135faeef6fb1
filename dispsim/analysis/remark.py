"""The shape of everything that a check has to say. Only `display/` and `report/` turn a remark into words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar, TypeVar


@dataclass(frozen=True, kw_only=True)
class Remark:
    """Each kind of remark is a subclass with a `code` of its own, whose further fields are its figures."""

    code: ClassVar[str]

    subject: str  # what it is about: a row's number, a factor, a column of groups or a response
    overrules: str | None = None  # the code of an earlier remark that this one explains better


Kind = TypeVar("Kind", bound=Remark)


def first_of(kind: type[Kind], remarks: Iterable[Remark]) -> Kind | None:
    return next((each for each in remarks if isinstance(each, kind)), None)
