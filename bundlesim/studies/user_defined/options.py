"""The top-level config keys of a user-defined study."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import BeforeValidator

from bundlesim.config.axes import MOST_INSTANCES
from bundlesim.contract.blocks import SEED, ConfigBlock, number
from bundlesim.contract.parameters import ParameterSpec


class Replications(ConfigBlock):
    """How often each instance is solved, and the seed of the replications' random numbers."""

    count: Annotated[int, number(ParameterSpec("count", 1, MOST_INSTANCES, whole=True))]
    seed: Annotated[int, number(SEED)] = 0


def _as_block(value: object) -> object:
    return value if isinstance(value, Mapping) else {"count": value}


class UserOptions(ConfigBlock):
    """The keys that only a user-defined study has."""

    replications: Annotated[Replications | None, BeforeValidator(_as_block)] = None
