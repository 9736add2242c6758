"""The SymPy functions of our own that a result may hold, by the names that will be kept.

Stored Python modules import them from here. Each docstring gives the function's formula.

>>> from busysym import MG1, Erlang
>>> from busysym.symbols import rho, s
>>> MG1(rho, Erlang(2, 2)).duration.lst(s).has(FixedPoint)
True
"""

from busysym.algebra.poisson import PoissonCoefficient
from busysym.numeric.functions.base import DerivativeAt
from busysym.numeric.functions.bessel import BesselRatio
from busysym.numeric.functions.bound import Cases, IdentityLambda
from busysym.numeric.functions.definite import Definite
from busysym.numeric.functions.fixed_point import FixedPoint, LambertRoot
from busysym.numeric.functions.gamma import GammaTail, GammaTransform
from busysym.numeric.functions.held import Held
from busysym.numeric.functions.inverse_laplace import InverseLaplace
from busysym.numeric.functions.kummer import Kummer
from busysym.numeric.functions.perron_root import PerronRoot
from busysym.numeric.functions.quantile import Quantile
from busysym.numeric.functions.residues import ResidueSum
from busysym.numeric.functions.rising_root import AtRoot, RisingRoot
from busysym.numeric.functions.sample_transform import SampleTransform
from busysym.numeric.functions.summation import Summation
from busysym.numeric.functions.tabulated import PanelTail, PanelTransform
from busysym.processes.branching.any_order import LagrangeDerivative
from busysym.processes.branching.iterates import GenerationsSum, Iterate, SurvivalConstant
from busysym.processes.branching.occupancy import OccupancyTransform
from busysym.processes.infinite_server.functions import Compositions
from busysym.processes.levels.abscissa import LevelAbscissa
from busysym.processes.levels.fraction import LevelFraction
from busysym.processes.levels.functions import LevelPaths, LevelSum
from busysym.processes.levels.jumps import JumpScale, JumpTail
from busysym.processes.levels.least_root import LeastRoot
from busysym.processes.levels.rates import Listed
from busysym.processes.levels.room_functions import RoomMoment, RoomPaths, RoomTransform
from busysym.processes.levels.room_tail import RoomScale
from busysym.processes.levels.ruin import LevelTail
from busysym.processes.levels.tail_sum import TailSum
from busysym.processes.levels.written_as import WrittenAs
from busysym.processes.network.probabilities import ServedProbability, ServicesProbability
from busysym.processes.network.visits import VisitPGF

__all__ = [
    "AtRoot",
    "BesselRatio",
    "Cases",
    "Compositions",
    "Definite",
    "DerivativeAt",
    "FixedPoint",
    "GammaTail",
    "GammaTransform",
    "GenerationsSum",
    "Held",
    "IdentityLambda",
    "InverseLaplace",
    "Iterate",
    "JumpScale",
    "JumpTail",
    "Kummer",
    "LagrangeDerivative",
    "LambertRoot",
    "LeastRoot",
    "LevelAbscissa",
    "LevelFraction",
    "LevelPaths",
    "LevelSum",
    "LevelTail",
    "Listed",
    "OccupancyTransform",
    "PanelTail",
    "PanelTransform",
    "PerronRoot",
    "PoissonCoefficient",
    "Quantile",
    "ResidueSum",
    "RisingRoot",
    "RoomMoment",
    "RoomPaths",
    "RoomScale",
    "RoomTransform",
    "SampleTransform",
    "ServedProbability",
    "ServicesProbability",
    "Summation",
    "SurvivalConstant",
    "TailSum",
    "VisitPGF",
    "WrittenAs",
]
