"""The runs that a full replication needs."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bundlesim.analysis.readings import word
from bundlesim.config.loading import Config, load_config
from bundlesim.config.shipped import shipped_config
from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import Study
from bundlesim.studies.registry import STUDIES


@dataclass(frozen=True)
class PlannedRun:
    """A shipped config under a reading, and the folder that it goes to."""

    study: Study
    design: str
    reading: str
    folder: str
    overrides: list[str] = field(default_factory=list)

    @property
    def needs_every_kernel(self) -> bool:
        """Whether it is the study's own grid under `corrected`, which uses all that others use."""
        return (self.design, self.reading, self.overrides) == (self.study.name, "corrected", [])

    def load(self) -> Config:
        """Its config."""
        source = shipped_config(self.design)
        return load_config(self.study.solver, source, self.reading, self.overrides)


def planned_runs() -> Iterator[PlannedRun]:
    """Every design under its readings, and each study's grid with one assumption changed."""
    for study in STUDIES.values():
        # The others can be solved while a worker still compiles for the one that needs most.
        yield from sorted(_runs_of(study), key=lambda run: run.needs_every_kernel)


def _runs_of(study: Study) -> Iterator[PlannedRun]:
    for design, readings in study.designs.items():
        for reading in readings:
            yield PlannedRun(study, design, reading, f"{design}-{reading}")
    for reading, (name, value) in study.also_replicated:
        folder = f"{study.name}-{reading}-{value.replace('_', '-')}"
        yield PlannedRun(study, study.name, reading, folder, [f"{name}={value}"])
    if study.designs[study.name] != READINGS:
        return
    for switch in study.solver.switches:
        for choice in map(word, switch.choices[1:]):
            folder = f"assumptions/{study.name}-{switch.name}-{choice}"
            change = [f"{switch.name}={choice}"]
            yield PlannedRun(study, study.name, READINGS[0], folder, change)
