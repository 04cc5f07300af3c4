"""The Python code and the command line that repeat an analysis."""

import shlex
from dataclasses import dataclass
from typing import Any

from rdfa_core.preparing.choices import Preparation
from rdfa_core.settings import Settings
from rdfa_core.simulation.scenarios import Scenario
from rdfa_core.support.options import changed

SAMPLE_FILE = "simulated.csv"


@dataclass(frozen=True)
class Sample:
    scenario: Scenario
    seed: int = 0


@dataclass(frozen=True)
class Recipe:
    """``data`` is file names, a simulated sample, or ``None`` for the smart-building demo.

    ``validation`` is a final share, file names, or ``None`` for the demo's second file.
    """

    data: tuple[str, ...] | Sample | None
    reading: dict[str, Any]
    validation: float | tuple[str, ...] | None
    preparation: Preparation
    settings: Settings
    r: int
    horizon: int

    def python(self) -> str:
        if self.data is None:
            load = f"data, {'validation' if self.validation is None else '_'} = rdfa.load_smart_building(download=True)"
        elif isinstance(self.data, Sample):
            load = f"data = rdfa.simulate(rdfa.{self.data.scenario!r}, seed={self.data.seed}).frame"
        else:
            load = f"data = {self._read(self.data)}"
        lines = [
            "import rdfa_core as rdfa",
            "",
            load,
            f"preparation = rdfa.Preparation({_arguments(changed(self.preparation))})",
        ]
        if isinstance(self.validation, float):
            lines.append(f"data, validation = rdfa.hold_out(data, {self.validation}, preparation=preparation)")
        elif self.validation is not None:
            lines.append(f"validation = {self._read(self.validation)}")
        return "\n".join(
            [
                *lines,
                f"analysis = rdfa.analyze(data, preparation=preparation, {_arguments(self._settings())})",
                f"model = analysis.model(r={self.r})",
                f"predicted = model.predict(validation, horizon={self.horizon})",
                f"comparison = rdfa.compare(analysis, validation, r={self.r}, horizon={self.horizon})",
                "print(analysis.suggestion, analysis.singular_values.round(3), comparison.fits.round(1), sep='\\n')",
                "",
            ]
        )

    def command(self) -> str:
        data = (
            ["--demo"] if self.data is None else [SAMPLE_FILE] if isinstance(self.data, Sample) else _paths(self.data)
        )
        options = {
            **self.reading,
            **changed(self.preparation),
            **self._settings(),
            "r": self.r,
            "horizon": self.horizon,
        }
        if isinstance(self.validation, float):
            options["share"] = self.validation
        elif self.validation is not None:
            options["validation"] = self.validation
        return shlex.join(["rdfa", "fit", *data, *(word for item in options.items() for word in _flag(*item))])

    def _settings(self) -> dict[str, Any]:
        """The main ones are written out, whatever their values."""
        return {name: getattr(self.settings, name) for name in ("n", "p", "alpha", "seed")} | changed(self.settings)

    def _read(self, files: tuple[str, ...]) -> str:
        source = repr(files[0] if len(files) == 1 else list(files))
        return f"rdfa.read_table({', '.join(filter(None, [source, _arguments(self.reading)]))}).frame"


def _arguments(values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())


def _paths(files: tuple[str, ...]) -> list[str]:
    return [f"./{name}" if name.startswith("-") else name for name in files]


def _flag(name: str, value: Any) -> list[str]:
    name = name.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{name}" if value else f"--no-{name}"]
    words = [str(item) for item in value] if isinstance(value, tuple) else [str(value)]
    if any(word.startswith("-") for word in words):  # these would pass for flags
        return [f"--{name}={word}" for word in words]
    return [f"--{name}", *words]
