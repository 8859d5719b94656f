"""Pydantic building blocks for the parts of a config that are not axes, such as `segments`."""

from collections.abc import Mapping
from typing import TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, model_validator

from bundlesim.contract.parameters import ParameterSpec
from bundlesim.errors import suggest
from bundlesim.inputs.documents import Document
from bundlesim.inputs.names import plain_name

SEED = ParameterSpec("seed", 0, 2**53, whole=True)


class KeyProblem(ValueError):
    """A validation error that concerns one particular key of a block."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class ConfigBlock(BaseModel):
    """A config mapping whose keys are matched without case. An empty value counts as absent."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _plain_keys(cls, data: object) -> dict[str, object]:
        if not isinstance(data, Mapping):
            raise ValueError(f"expected the keys {', '.join(cls.model_fields)}, not {data!r:.60}")
        for key in data:
            if plain_name(key) not in cls.model_fields:
                raise KeyProblem(str(key), f"unknown key; {suggest(str(key), cls.model_fields)}")
        return {plain_name(key): value for key, value in data.items() if value is not None}


BlockType = TypeVar("BlockType", bound=ConfigBlock)


def number(parameter: ParameterSpec) -> BeforeValidator:
    """Return a validator that parses a field by the rules of `parameter`."""
    return BeforeValidator(parameter.read)


def numbers(parameter: ParameterSpec, most: int) -> BeforeValidator:
    """Return a validator that parses a list of up to `most` values of `parameter`."""
    return BeforeValidator(lambda value: read_numbers(value, parameter, most))


def read_numbers(value: object, parameter: ParameterSpec, most: int) -> tuple[float, ...]:
    """Parse a list, an array or a single number into a tuple of checked values."""
    given = value.tolist() if hasattr(value, "tolist") else value
    listed = given if isinstance(given, list | tuple) else [given]
    if not 1 <= len(listed) <= most:
        raise ValueError(f"there are {len(listed):,} values. Give 1 to {most:,}")
    return tuple(map(parameter.read, listed))


def validate(
    model: type[BlockType], data: object, document: Document, keys: tuple[object, ...] = ()
) -> BlockType:
    """Build a config block, or raise `InputError` with the location of its first error."""
    try:
        return model.model_validate(data)
    except ValidationError as errors:
        error = errors.errors()[0]
        cause = error.get("ctx", {}).get("error")
        keys = (*keys, *error["loc"])
        if isinstance(cause, KeyProblem):
            keys = (*keys, cause.key)
        if error["type"] == "missing":
            raise document.error(keys, "this key is missing. Add it") from None
        problem = str(cause) if cause else f"{error['msg']}, not {error['input']!r:.60}"
        raise document.error(keys, problem) from None
