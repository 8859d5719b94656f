"""The runs that a full replication needs."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from bundlesim.analysis.readings import switch_text
from bundlesim.config.loading import Config, load_config
from bundlesim.config.shipped import shipped_config
from bundlesim.contract.parameters import READINGS
from bundlesim.contract.study import StudyDefinition
from bundlesim.runs.command import Command


@dataclass(frozen=True)
class PlannedRun:
    """A shipped config under a reading, and the folder that it goes to."""

    study: StudyDefinition
    design: str
    reading: str
    folder: str
    overrides: list[str] = field(default_factory=list)

    @property
    def command(self) -> Command:
        """The command that makes this run."""
        return Command.build(
            "run",
            self.study.name,
            config=self.design,
            reading=self.reading,
            overrides=self.overrides,
        )

    def load(self) -> Config:
        """Load the run's config."""
        source = shipped_config(self.design)
        return load_config(self.study.solver, source, self.reading, self.overrides)


def planned_runs(studies: Iterable[StudyDefinition]) -> Iterator[PlannedRun]:
    """Yield each design under each reading, and each main grid with one switch changed."""
    for study in studies:
        yield from _runs_of(study)


def _runs_of(study: StudyDefinition) -> Iterator[PlannedRun]:
    for design, readings in study.designs.items():
        for reading in readings:
            yield PlannedRun(study, design, reading, f"{design}-{reading}")
    for reading, (name, value) in study.also_replicated:
        folder = f"{study.name}-{reading}-{value.replace('_', '-')}"
        yield PlannedRun(study, study.name, reading, folder, [f"{name}={value}"])
    if study.designs[study.name] != READINGS:
        return
    for switch in study.solver.switches:
        for choice in map(switch_text, switch.choices[1:]):
            folder = f"assumptions/{study.name}-{switch.name}-{choice}"
            change = [f"{switch.name}={choice}"]
            yield PlannedRun(study, study.name, READINGS[0], folder, change)
