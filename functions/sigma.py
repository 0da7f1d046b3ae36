"""The 37 problems of Aluffi-Pentini, Parisi and Zirilli (1985), with the boxes and starts of their program.

The authors list no minima. These were computed in 50-digit arithmetic.
"""

from itertools import product
from math import pi
from typing import NamedTuple

from benchbox.problems.formulas import Formula
from benchbox.problems.function import Function
from benchbox.problems.modes import VALUE, VOLUME
from benchbox.support.types import Box, Point

from . import sigma_formulas as f


class _Row(NamedTuple):
    summary: str
    formula: Formula
    bounds: Box
    start: Point  # Its length is the dimension.
    minimum: float
    optimum: tuple[Point, ...]


def _within(*reaches: float) -> Box:
    return tuple((-reach, reach) for reach in reaches)


_QUARTIC_AT, _QUARTIC_MINIMUM = -1.0466805318046023, -0.35238607380003642

# Where Shubert's sum of cosines is least, and where it is greatest.
_TROUGHS = (-7.7083137354993474, -1.425128428319761, 4.8580568788598255)
_CRESTS = (-7.0835064076515596, -0.80032110047197312, 5.4828642067076134)
_SHUBERT = {
    0.0: (*product(_TROUGHS, _CRESTS), *product(_CRESTS, _TROUGHS)),
    0.5: (f.SHUBERT_CENTRE,),
    1.0: (f.SHUBERT_CENTRE,),
}

# a → the minimum, and the minimizers' distance from the origin along x2.
_ILL_CONDITIONED = {
    1e1: (-0.40746160563258044, 1.3869523228553191),
    1e2: (-18.058696657349229, 2.608906430717032),
    1e3: (-227.76574996709522, 4.7017398232742797),
    1e4: (-2429.4147669774022, 8.3940061738437263),
    1e5: (-24776.51834231769, 14.945112151891958),
    1e6: (-249293.01826303891, 26.586775819547598),
}

# Wells → the minimum and the minimizer.
_SHEKEL = {
    5: (-10.153199679058227,
        (4.0000371528196762, 4.0001332765915601, 4.0000371528196762, 4.0001332765915601)),
    7: (-10.402940566818661,
        (4.0005729161858233, 4.0006893661853042, 3.9994897088591506, 3.9996061588586315)),
    10: (-10.536409816692043,
         (4.0007465315920467, 4.000592934138532, 3.9996633980403223, 3.9995098005868076)),
}  # fmt: skip

# Dimension → the minimum and the minimizer.
_HARTMAN = {
    3: (-3.8627821478207553, (0.11461433858967198, 0.55564884997185693, 0.85254695352086578)),
    6: (-3.3223680114155148, (0.20168951100670542, 0.15001069182345797, 0.47687397422189699,
                              0.27533243049405607, 0.31165161660011324, 0.65730053406562031)),
}  # fmt: skip

# The type, its formula, the half-width of the box, and the dimensions.
_LEVY_MONTALVO = (
    (1, f.levy_montalvo(0.25), 10.0, (2, 3, 4)),
    (2, f.levy_montalvo(1.0), 10.0, (5, 8, 10)),
    (3, f.levy_montalvo_3(10.0), 10.0, (2, 3, 4)),
    (3, f.levy_montalvo_3(5.0), 5.0, (5, 6, 7)),
)

_ROWS = (
    _Row("A quartic with two wells.", f.quartic, _within(10.0), (1.0,), _QUARTIC_MINIMUM, ((_QUARTIC_AT,),)),
    _Row("Goldstein's sextic.", f.sextic, _within(4.0), (0.0,), 7.0, ((-3.0,), (3.0,))),
    _Row("Shubert's sum of cosines.", f.shubert_line, _within(10.0), (0.0,),
         -12.870885497725685, tuple((t,) for t in _TROUGHS)),
    _Row("A quartic with two wells, in the plane.", f.quartic, _within(10.0), (1.0, 0.0),
         _QUARTIC_MINIMUM, ((_QUARTIC_AT, 0.0),)),
    _Row("One row of minima.", f.row_of_minima, ((-15.0, 25.0), (-5.0, 15.0)), (-3.0, 0.0),
         0.0, ((0.0, 0.0),)),
    _Row("The six-hump camel.", f.camel, _within(3.0, 2.0), (0.0, 0.0), -1.0316284534898774,
         ((-0.089842013100318062, 0.71265640302073963), (0.089842013100318062, -0.71265640302073963))),
    *(_Row(f"Shubert's product, beta = {beta:g}.", f.shubert_plane(beta), _within(10.0), (0.0, 0.0),
           -186.73090883102383, optimum)
      for beta, optimum in _SHUBERT.items()),
    *(_Row(f"Three ill-conditioned minima, a = {a:,.0f}.", f.ill_conditioned(a), _within(10.0, 100.0),
           (0.0, 0.0), minimum, ((0.0, y), (0.0, -y)))
      for a, (minimum, y) in _ILL_CONDITIONED.items()),
    _Row("Goldstein and Price's polynomial.", f.goldstein_price, _within(2.0), (1.0, 1.0),
         3.0, ((0.0, -1.0),)),
    _Row("Branin's valley.", f.branin, ((-5.0, 10.0), (0.0, 15.0)), (2.5, 7.5),
         0.39788735772973834, ((-pi, 12.275), (pi, 2.275), (3 * pi, 2.475))),
    *(_Row(f"Shekel's {m} wells.", f.shekel(m), ((0.0, 10.0),), (9.0,) * 4, minimum, (point,))
      for m, (minimum, point) in _SHEKEL.items()),
    *(_Row("Hartman's four wells.", f.hartman(dim), ((0.0, 1.0),), (0.5,) * dim, minimum, (point,))
      for dim, (minimum, point) in _HARTMAN.items()),
    *(_Row(f"Levy and Montalvo's type {kind}.", formula, _within(reach), (0.0,) * dim, 0.0, ((1.0,) * dim,))
      for kind, formula, reach, dims in _LEVY_MONTALVO for dim in dims),
    _Row("A cusp, with no derivative at the minimum.", f.cusp, ((-20_000.0, 10_000.0),), (1000.0,) * 5,
         0.0, ((0.0,) * 5,)),
    _Row("A narrow well in the side of a bowl, a = 100.", f.narrow_well(100.0), _within(1000.0),
         (0.0, 100.0), -10.998851386570075, ((99.990011984272484, 0.0),)),
    _Row("A narrow well in the side of a bowl, a = 10.", f.narrow_well(10.0), _within(100.0),
         (0.0, 0.0, 0.0, 0.0, 10.0), -10.89732546641958, ((9.9106203255409806, 0.0, 0.0, 0.0, 0.0),)),
)  # fmt: skip

_WELL_IN_THE_BALL = 37  # Its local minimum lies within the 0.01% ball.

FUNCTIONS = tuple(
    Function(
        name=f"sigma-{number:02}",
        dim=len(row.start),
        defined_outside=True,
        criterion=VALUE if number == _WELL_IN_THE_BALL else VOLUME,
        source="Aluffi-Pentini, Parisi and Zirilli (1985)",
        **row._asdict(),
    )
    for number, row in enumerate(_ROWS, 1)
)
