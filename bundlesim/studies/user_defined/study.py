"""Construction of a study from the user's declaration, or from a stored run's manifest."""

import json
import math
from typing import cast

from bundlesim.contract.exhibits import Findings
from bundlesim.contract.headline import Headline, Measure
from bundlesim.contract.manifest import (
    StoredParameter,
    StoredStudy,
)
from bundlesim.contract.study import StudyDefinition
from bundlesim.prose import capitalised
from bundlesim.studies.user_defined import declaration
from bundlesim.studies.user_defined.files import StudyFile
from bundlesim.studies.user_defined.functions import LoadedFunction, PortableFunction
from bundlesim.studies.user_defined.solver import UserSolver


def declared_study(source: declaration.Study | StudyFile) -> StudyDefinition:
    """Build a runnable study from the user's declaration, or from the file that has it."""
    if isinstance(source, StudyFile):
        loaded = source.load()
        source.warn_of_hidden_modules()
        declared = loaded.study
        function = PortableFunction(declared, LoadedFunction.of(loaded), source)
    else:
        declared = source
        function = PortableFunction(declared, LoadedFunction(declared.solve), None)
    record: StoredStudy = {
        "parameters": [_to_json_data(parameter) for parameter in declared.parameters],
        "measures": dict(declared.measures),
        "batched": bool(declared.batched),
    }
    return recorded_study(declared.name, record, function)


def recorded_study(
    name: str, record: StoredStudy, function: PortableFunction | None = None
) -> StudyDefinition:
    """Build a study from its stored declaration. Without `function` it can only be reported."""
    titles = {key: capitalised(title) for key, title in record["measures"].items()}
    headline = Headline(
        title="Mean of each measure",
        measures=tuple(
            Measure(key, title, title, axis=title, unit="", has_any_scale=True)
            for key, title in titles.items()
        ),
        columns=tuple(titles),
        evaluate=lambda rows, assumptions: rows[list(titles)],
        has_any_scale=True,
    )
    return StudyDefinition(
        UserSolver(name, record, function),
        short_title=name,
        subject="",
        designs={},
        main_results=tuple(titles),
        headline=headline,
        findings=lambda run, design: Findings([], []),
    )


def starting_config(study: StudyDefinition, argument: str) -> str:
    """Return the text of a runnable config with one line per parameter."""
    lines = [
        f"# Run it with: bundlesim run {argument} --config THIS_FILE",
        f"study: {json.dumps(study.name, ensure_ascii=False)}",
        "",
        "grid:  # each is a value, a list such as [1, 2, 3], or {start: 1, stop: 9, step: 2}",
    ]
    for parameter in study.solver.schema.parameters:
        value = parameter.default
        if parameter.choices:
            listed = json.dumps(parameter.choices, ensure_ascii=False)
            lines.append(f"  {parameter.name}: {listed}  # any of these choices")
            continue
        notes = ["the default" if value is not None else "replace this"]
        is_optional = value is not None and math.isnan(value)
        if value is None or is_optional:
            value = min(max(1, parameter.low), parameter.high)
            value = math.ceil(value) if parameter.whole else value
        if parameter.whole:
            notes.append("a whole number")
        key = parameter.name
        if is_optional:
            key = f"# {key}"
            notes[0] = "optional"
        comment = "; ".join(filter(None, [*notes, parameter.range_in_words]))
        lines.append(f"  {key}: {value:.15g}  # {comment}")
    return "\n".join(lines) + "\n"


def _to_json_data(parameter: declaration.Parameter) -> StoredParameter:
    """Convert a parameter to JSON data, which has no infinity or NaN."""
    default = parameter.default
    if parameter.choices:
        choices: list[str | bool] = [*parameter.choices]
        stored = StoredParameter(name=parameter.name, whole=True, choices=choices)
        if isinstance(default, str | bool):
            stored["default"] = float(choices.index(default))
        return stored
    assert not isinstance(default, str)
    numbers = {"low": parameter.low, "high": parameter.high, "default": default}
    finite = {
        key: float(end) for key, end in numbers.items() if end is not None and math.isfinite(end)
    }
    keys = {"name": parameter.name, **finite, "whole": bool(parameter.whole)}
    is_optional = default is not None and math.isnan(default)
    return cast("StoredParameter", keys | {"optional": True} if is_optional else keys)
