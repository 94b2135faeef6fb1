"""Finding a method by name."""

import re
from collections.abc import Iterable

from dispsim.errors import InputError, shown, suggestion
from dispsim.methods.base import Method
from dispsim.methods.berk_picard import BerkPicard
from dispsim.methods.box_meyer import BoxMeyer
from dispsim.methods.daniel import Daniel
from dispsim.methods.dong import Dong
from dispsim.methods.juan_pena import JuanPena
from dispsim.methods.lenth import Lenth
from dispsim.methods.loughin_noble import LoughinNoble
from dispsim.methods.step_down_lenth import StepDownLenth
from dispsim.methods.zahn import Zahn

DEFAULT_METHODS: tuple[type[Method], ...] = (Lenth, BerkPicard, BoxMeyer, LoughinNoble)
BUILT_IN: tuple[type[Method], ...] = (*DEFAULT_METHODS, Daniel, Zahn, JuanPena, Dong, StepDownLenth)


def folded(name: str) -> str:
    """A name without the case and punctuation in which people vary."""
    return re.sub(r"[\W_]+", "", name.casefold())


def names_of(method: type[Method]) -> list[str]:
    return [method.name, *method.other_names]


def find_method(name: str, methods: Iterable[type[Method]] = BUILT_IN) -> type[Method]:
    known = {each: method for method in methods for each in names_of(method)}
    for each, method in known.items():
        if folded(each) == folded(name):
            return method
    raise InputError(f"unknown method {shown(name)}; {suggestion(name, known)} (your own method needs --plugin FILE)")
