"""Finding a method by name."""

from collections.abc import Iterable

from dispsim.methods.base import Method
from dispsim.methods.dispersion.bergman_hynen import BergmanHynen
from dispsim.methods.dispersion.box_meyer import BoxMeyerDispersion
from dispsim.methods.dispersion.harvey import ModifiedHarvey
from dispsim.methods.dispersion.mcgrath_lin import McGrathLin
from dispsim.methods.joint.methods import JointBoxMeyer, JointDispersion
from dispsim.methods.location.berk_picard import BerkPicard
from dispsim.methods.location.box_meyer.method import BoxMeyer
from dispsim.methods.location.daniel import Daniel
from dispsim.methods.location.dong import Dong
from dispsim.methods.location.juan_pena import JuanPena
from dispsim.methods.location.lenth import Lenth
from dispsim.methods.location.loughin_noble.method import LoughinNoble
from dispsim.methods.location.step_down_lenth import StepDownLenth
from dispsim.methods.location.zahn import Zahn
from dispsim.methods.robust.methods import RobustBoxMeyer, RobustCrowded, RobustDispersion
from dispsim.support.errors import InputError, shown, suggestion
from dispsim.support.names import folded

DEFAULT_METHODS: tuple[type[Method], ...] = (Lenth, BerkPicard, BoxMeyer, LoughinNoble)
EQUAL_VARIANCE_METHODS: tuple[type[Method], ...] = (*DEFAULT_METHODS, Daniel, Zahn, JuanPena, Dong, StepDownLenth)
SEQUENTIAL_TESTS = (BoxMeyerDispersion, BergmanHynen, ModifiedHarvey, McGrathLin)
JOINT_AND_ROBUST = (JointBoxMeyer, JointDispersion, RobustBoxMeyer, RobustCrowded, RobustDispersion)
BUILT_IN: tuple[type[Method], ...] = (*EQUAL_VARIANCE_METHODS, *JOINT_AND_ROBUST, *SEQUENTIAL_TESTS)


def names_of(method: type[Method]) -> list[str]:
    return [method.name, *method.other_names]


def find_method(name: str, methods: Iterable[type[Method]] = BUILT_IN) -> type[Method]:
    known = {each: method for method in methods for each in names_of(method)}
    for each, method in known.items():
        if folded(each) == folded(name):
            return method
    if folded(name) == "pure":
        raise InputError("PURE needs replicated runs, so only `dispsim analyze` applies it; choose another method")
    raise InputError(f"unknown method {shown(name)}; {suggestion(name, known)} (your own method needs --plugin FILE)")
