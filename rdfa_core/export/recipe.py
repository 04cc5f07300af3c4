"""The Python code and the command line that repeat an analysis."""

from dataclasses import dataclass
from typing import Any

from rdfa_core.export.quoting import command_line
from rdfa_core.preparing.choices import Preparation
from rdfa_core.settings import Settings
from rdfa_core.simulation.examples import Example
from rdfa_core.simulation.scenarios import Scenario
from rdfa_core.support.options import changed

SAMPLE_FILE = "simulated.csv"


@dataclass(frozen=True)
class Sample:
    scenario: Scenario
    seed: int = 0

    @property
    def file_name(self) -> str:
        return SAMPLE_FILE


@dataclass(frozen=True)
class Recipe:
    """``data`` is file names, a simulated sample or example, or ``None`` for the smart-building demo.

    ``validation`` is a final share, file names, or ``None`` for the demo's second file.
    """

    data: tuple[str, ...] | Sample | Example | None
    reading: dict[str, Any]
    validation: float | tuple[str, ...] | None
    preparation: Preparation
    settings: Settings
    r: int
    horizon: int
    varimax: bool = True

    def python(self) -> str:
        if self.data is None:
            load = f"data, {'validation' if self.validation is None else '_'} = rdfa.load_smart_building(download=True)"
        elif isinstance(self.data, Sample):
            load = f"data = rdfa.simulate(rdfa.{self.data.scenario!r}, seed={self.data.seed}).frame"
        elif isinstance(self.data, Example):
            load = f"data = rdfa.load_example({self.data.name!r})"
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
                f"factors = rdfa.interpret(model, data=analysis{'' if self.varimax else ', varimax=False'})",
                f"predicted = model.predict(validation, horizon={self.horizon})",
                f"comparison = rdfa.compare(analysis, validation, r={self.r}, horizon={self.horizon})",
                "print(analysis.suggestion, analysis.singular_values.round(3), comparison.fits.round(1), sep='\\n')",
                "",
            ]
        )

    def command(self, *, windows: bool = False) -> str:
        """For a POSIX shell, or for PowerShell. Simulated data is read from a file, by its ``file_name``."""
        if self.data is None:
            data = ["--demo"]
        else:
            data = _paths(self.data) if isinstance(self.data, tuple) else [self.data.file_name]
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
        flags = [word for item in options.items() for word in _flag(*item)]
        return command_line(["rdfa", "fit", *data, *flags], windows=windows)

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
