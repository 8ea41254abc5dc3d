"""The algorithms, and the base class for adding one."""

import inspect
from collections.abc import Mapping
from typing import Any

from mmoim.algorithms.base import Algorithm, Task
from mmoim.algorithms.mmoim import MMOIM
from mmoim.algorithms.mmoim_gp import MMOIMGP
from mmoim.algorithms.mmoim_plus import MMOIMPlus
from mmoim.algorithms.rivals.cpdea import CPDEA
from mmoim.algorithms.rivals.de_rlfr import DERLFR
from mmoim.algorithms.rivals.dn_nsga2 import DNNSGA2
from mmoim.algorithms.rivals.hrea import HREA
from mmoim.algorithms.rivals.mmo_clrpso import MMOCLRPSO, MMOClusteringPSO
from mmoim.algorithms.rivals.mmoea_dc import MMOEADC
from mmoim.algorithms.rivals.mo_ring_pso_scd import MORingPSOSCD
from mmoim.algorithms.rivals.rm_meda import RMMEDA
from mmoim.algorithms.rivals.ss_mopso import SSMOPSO
from mmoim.common.validation import look_up, mapping, unknown

__all__ = [
    "ALGORITHMS",
    "CPDEA",
    "DERLFR",
    "DNNSGA2",
    "HREA",
    "MMOCLRPSO",
    "MMOEADC",
    "MMOIM",
    "MMOIMGP",
    "RMMEDA",
    "SSMOPSO",
    "Algorithm",
    "MMOClusteringPSO",
    "MMOIMPlus",
    "MORingPSOSCD",
    "Task",
    "get_algorithm",
]

ALGORITHMS: dict[str, type[Algorithm]] = {
    kind.name: kind
    for kind in (
        MMOIMPlus,
        MMOIMGP,
        MMOIM,
        DNNSGA2,
        MORingPSOSCD,
        MMOCLRPSO,
        SSMOPSO,
        DERLFR,
        MMOClusteringPSO,
        RMMEDA,
        HREA,
        MMOEADC,
        CPDEA,
    )
}
DEFAULT = MMOIMPlus.name


def get_algorithm(
    algorithm: str | Algorithm | type[Algorithm], parameters: Mapping[str, Any] | None = None
) -> Algorithm:
    """An instance from itself, or from a name or class and its parameters."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if isinstance(algorithm, str):
        algorithm = ALGORITHMS[look_up("algorithm", algorithm.replace("+", "-plus"), ALGORITHMS)]
    if not (isinstance(algorithm, type) and issubclass(algorithm, Algorithm)):
        raise TypeError(
            f"algorithm must be a name or an mmoim.algorithms.Algorithm, got {algorithm!r:.100}"
        )
    known = inspect.signature(algorithm).parameters if parameters else {}
    for name in mapping("parameters", parameters or {}):
        if name not in known:
            raise ValueError(
                unknown(f"parameter of {algorithm.name or algorithm.__name__}", name, known)
            )
    return algorithm(**(parameters or {}))
