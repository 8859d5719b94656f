"""The command that repeats a run, or finishes an interrupted one."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from bundlesim.config.loading import ConfigSource
from bundlesim.config.overrides import Overrides
from bundlesim.system.paths import user_path
from bundlesim.system.shell import IS_WINDOWS, command_line


@dataclass(frozen=True)
class Command:
    """The words that follow "bundlesim", without --out and --force.

    A call that passed Python objects cannot be typed in a shell, and has only the command's name.
    """

    arguments: Sequence[str]

    @classmethod
    def build(
        cls,
        name: str,
        study: str | None,
        *,
        config: ConfigSource = None,
        reading: str | None = None,
        overrides: Overrides = (),
        flags: Sequence[str] = (),
    ) -> Self:
        """Build the command `name` from its options. `study` is None for a `Study` object."""
        if study is None or isinstance(config, Mapping):
            return cls([name])
        if isinstance(overrides, Mapping):
            overrides = [f"{key}={_as_json(value)}" for key, value in overrides.items()]
        words = [name, study, *flags]
        if reading is not None:
            words += ["--reading", reading]
        if config is not None:
            words += ["--config", str(user_path(config))]
        for override in [overrides] if isinstance(overrides, str) else overrides:
            words += ["--set", override]
        return cls(words)

    @classmethod
    def from_stored(cls, arguments: Sequence[str] | None, text: str) -> Self:
        """Read a stored command. Releases before 0.5.0 stored only its `text`."""
        if arguments:
            return cls(arguments)
        if not text.startswith("bundlesim "):
            return cls(["multiverse" if text.endswith("multiverse") else "run"])
        words = shlex.split(text.removesuffix(" --force"), posix=not IS_WINDOWS)[1:]
        return cls(words[:-2] if words[-2:-1] == ["--out"] else words)

    def text(self, out: Path | None = None) -> str:
        """Return what a user would type or call to store the run in the folder `out`."""
        name, *options = self.arguments
        if not options:
            return f"the same call of bundlesim.{'store_run' if name == 'run' else name}"
        if out and name == "run":  # a multiverse chooses the folder of each of its runs
            options += ["--out", str(out)]
        return command_line("bundlesim", name, *options)


def _as_json(value: object) -> str:
    return json.dumps(value, default=lambda item: getattr(item, "tolist", item.__str__)())
