"""A checked configuration, and what follows from it, before any job starts."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from epiwkb.errors import EpiwkbError, noted_warnings
from epiwkb.methods import METHODS, obstacle, prepare
from epiwkb.model.boundaries import absorbed_with, checked_system
from epiwkb.model.counters import counters, without_counters
from epiwkb.model.equilibria import attractors
from epiwkb.model.loading import BUILT_IN, load_model
from epiwkb.model.network import Model
from epiwkb.model.suspicions import warn_of_model, warn_of_rounding, warn_of_unused_size
from epiwkb.model.system import System
from epiwkb.storage import digest, user_path
from epiwkb.study.config import PAPER_EXTINCTION_SIZES, PAPER_SIZES, Config, read_config
from epiwkb.wkb.bands import band


class Study:
    """`methods` maps each scenario and size to the methods to run, and `skipped` says why others are not.

    `dying` has the models for the time to extinction, and `notes` the warnings about the model.
    """

    def __init__(self, paths: list[Path], overrides: Mapping[str, Any]) -> None:
        with noted_warnings() as self.notes:
            self._plan(paths, overrides)

    def _plan(self, paths: list[Path], overrides: Mapping[str, Any]) -> None:
        self._document = read_config(paths, overrides)
        self.config = config = self._document.validate(Config)
        with self._at("model"):
            folder = Path() if "model" in overrides else paths[-1].parent
            model = load_model(config.model if config.model in BUILT_IN else folder / user_path(config.model))
        with self._at("species"):
            changing = [n for i, n in enumerate(model.species) if any(r.change[i] for r in model.reactions)]
            changing = [name for name in changing if model.index(name) not in counters(model)]
            default = "I" if "I" in changing else (changing or model.species)[0]
            self.species = model.index(config.species or default)
        self.species_name = model.species[self.species]

        with self._at("sizes"):
            own = [model.default_size] if model.default_size else None
            sizes = config.sizes or (PAPER_SIZES if config.model == "sir" else own)
            if not sizes and model.uses_size:
                raise EpiwkbError("the model uses N. Add a list such as `sizes: [1e3, 1e4]`.")
        self.sizes = sorted(sizes) if sizes and model.uses_size else [model.default_size or 1]
        if not model.uses_size and {*(config.sizes or ()), *(config.extinction.sizes or ())} - {*self.sizes}:
            warn_of_unused_size(model, "`sizes`")

        self.models = {}
        for name, values in (config.scenarios or {"measles" if config.model == "sir" else "default": {}}).items():
            with self._at("scenarios", name):
                self.models[name] = model.with_parameters(values)
        self.scenarios = list(self.models)
        first = self.models[self.scenarios[0]]
        self.paper = config.paper and config.model == "sir" and self.species_name == "I"
        self.paper = self.paper and not obstacle("wkb", checked_system(first, PAPER_SIZES[2]), self.species)
        self.systems = {(name, n): self._system(self.models[name], n) for name in self.models for n in self.sizes}
        own_sizes = PAPER_EXTINCTION_SIZES if self.paper else self.sizes
        self.extinction_sizes = sorted(config.extinction.sizes or own_sizes) if model.uses_size else self.sizes
        with self._at("extinction", "parameters"):
            self.dying = self._dying()
        self.skipped: list[str] = []
        self.methods = {case: self._methods_for(*case) for case in self.systems}
        self._bands: dict[tuple[str, int], str | None] = {}

    def subject_id(self, scenario: str, dying: bool = False) -> str:
        """A digest of the scenario's model, parameters and species, but not of comments or layout."""
        return digest([self._subject((self.dying if dying else self.models)[scenario])])

    def subjects(self) -> dict[str, str]:
        """What jobs need to rebuild each model, as JSON, by its digest."""
        return {digest([text]): text for text in map(self._subject, (*self.models.values(), *self.dying.values()))}

    def band(self, scenario: str, size: int) -> str | None:
        """The sizes whose rays serve `size`, and the rays' axes, as 'smallest-largest-x-y'. None if none are needed.

        Which species is nearer to fading out, and so is y, can change with the size.
        """
        if (scenario, size) not in self._bands:
            system = prepare(
                "wkb", self.systems.get((scenario, size)) or self._system(self.models[scenario], size), self.species
            )
            self._bands[scenario, size] = (
                "{}-{}-{}-{}".format(*band(system), *system.free) if system.dimension == 2 else None
            )
        return self._bands[scenario, size]

    def ray_sizes(self, scenario: str) -> list[int]:
        """The sizes at which some method uses rays."""
        wanted = (size for size in self.sizes if any(name.startswith("wkb") for name in self.methods[scenario, size]))
        return [size for size in wanted if self.band(scenario, size)]

    def sizes_with(self, scenario: str, *methods: str) -> list[int]:
        return [size for size in self.sizes if set(methods) <= set(self.methods[scenario, size])]

    def with_fade_out(self) -> list[str]:
        """The scenarios whose rates scale with N, and for which matched WKB is run."""
        return [name for name in self.scenarios if self.models[name].uses_size and self.sizes_with(name, "wkb-matched")]

    def resolved(self) -> dict[str, Any]:
        """The configuration with every default filled in."""
        scenarios = {name: self.config.scenarios.get(name, {}) for name in self.scenarios}
        filled = {"species": self.species_name, "sizes": self.sizes, "scenarios": scenarios}
        return self.config.model_dump() | filled

    def _system(self, model: Model, size: int) -> System:
        system = checked_system(model, size)
        warn_of_model(system)
        warn_of_rounding(system, from_start=False)
        return System(without_counters(model, self.species), size)

    def _subject(self, model: Model) -> str:
        return json.dumps({"name": Path(model.name).name, "model": model.definition, "species": self.species_name})

    def _dying(self) -> dict[str, Model]:
        """For each scenario in which the species can die out, the model in which it does."""
        asked = self.config.extinction.parameters
        changes = {"eta": 0.0} if asked is None and self.paper else asked or {}
        models = {name: model.with_parameters(changes) for name, model in self.models.items()}
        size = self.extinction_sizes[0]
        dying = {name: m for name, m in models.items() if absorbed_with(self._system(m, size), self.species)}
        if asked and not dying:
            raise EpiwkbError(f"{self.species_name} still never dies out for good. Set its immigration to zero.")
        for system in (self._system(model, size) for model in dying.values() for size in self.extinction_sizes):
            if not attractors(system):  # Then the runs begin at the model's own start.
                warn_of_rounding(system, from_start=True)
        return dying

    def _methods_for(self, scenario: str, size: int) -> list[str]:
        methods = self.config.methods or METHODS
        reasons = {method: obstacle(method, self.systems[scenario, size], self.species) for method in methods}
        refused = {method: reason for method, reason in reasons.items() if reason}
        if refused and (self.config.methods or (len(refused) == len(methods) and scenario not in self.dying)):
            method, reason = next(iter(refused.items()))
            raise EpiwkbError(f"{self._document.place('scenarios', scenario)}: '{method}' cannot run. {reason}")
        for reason in dict.fromkeys(refused.values()):
            self.skipped.append(
                f"{', '.join(name for name in refused if refused[name] == reason)} in {scenario}: {reason}"
            )
        return [method for method in methods if method not in refused]

    @contextmanager
    def _at(self, *keys: str) -> Iterator[None]:
        try:
            yield
        except EpiwkbError as error:
            raise EpiwkbError(f"{self._document.place(*keys)}: {error}") from None
