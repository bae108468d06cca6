"""Entry-point discovery, for measures, estimators and families alike."""

import functools
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any, Literal, TypeAlias

from qplus.core.errors import QPlusError, listed, suggestion
from qplus.core.wording import Variant, Wording

Kind: TypeAlias = Literal["measure", "estimator", "family"]
_GROUPS: dict[str, Kind] = {
    "qplus.measures": "measure",
    "qplus.estimators": "estimator",
    "qplus.families": "family",
}
#: The source of a plugin that no distribution registers.
UNREGISTERED = "passed as an object"


@dataclass(frozen=True)
class Registration:
    """An entry point, not yet imported."""

    kind: Kind
    name: str
    #: The distribution's name and version.
    source: str
    entry_point: metadata.EntryPoint = field(compare=False)

    def is_of(self, target: object) -> bool:
        """Tell whether this registers the object or its class, importing nothing."""
        module, _, attribute = self.entry_point.value.partition(":")
        loaded = getattr(sys.modules.get(module.strip()), attribute.strip(), None)
        return loaded is not None and (loaded is target or loaded is type(target))

    def load(self) -> "Plugin":
        """Import it."""
        try:
            target = self.entry_point.load()
        except (Exception, SystemExit) as error:
            raise QPlusError(
                f"The {self.kind} {self.name!r} from {self.source} failed to load "
                f"({type(error).__name__}: {error}). Repair or uninstall that package."
            ) from error
        return Plugin(self.kind, self.name, self.source, target)


@dataclass(frozen=True)
class Plugin:
    """A measure, an estimator or a family, and where it came from."""

    kind: Kind
    name: str
    source: str
    target: Any
    #: Keywords for a measure, or for the class of an estimator or a family.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: Whether to go on without it, with a warning, if it cannot run.
    is_optional: bool = False
    #: What tells it from the same measure with other options, if that is asked for too.
    variant: Variant | None = None

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r} ({self.source})"

    @property
    def request(self) -> str:
        """The text that asks for it, with its options."""
        options = ",".join(f"{name}={value}" for name, value in self.options.items())
        return without_addresses(f"{self.name}:{options}") if options else self.name

    @property
    def wording(self) -> Wording:
        """What it calls its outputs; by default, their own names."""
        given = getattr(self.target, "wording", None)
        if not isinstance(given, Wording):
            labels = {self.name: self.name} if self.kind == "measure" else {}
            given = Wording(labels=labels)
        return given if self.variant is None else self.variant.wording(given)

    @property
    def ignores_selection(self) -> bool:
        """Whether a footprint or dust would mislead it, as it would most estimators."""
        return getattr(self.target, "ignores_selection", self.kind == "estimator")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this plugin in any unexpected error from its code."""
        try:
            yield
        except QPlusError:
            raise
        except Exception as error:
            cure = "Check its options, leave" if self.options else "Leave"
            raise QPlusError(
                f"The {self} failed ({type(error).__name__}: {error}). {cure} it out, "
                f"or tell its authors."
            ) from error


def without_addresses(text: str) -> str:
    """Remove the addresses in default reprs, which differ from run to run."""
    return re.sub(r" at 0x[0-9a-fA-F]+", "", text)


def sources(plugins: Iterable[Plugin]) -> dict[str, str]:
    """Return each plugin's request and distribution, for the provenance."""
    return {plugin.request: plugin.source for plugin in plugins}


def registered() -> tuple[Registration, ...]:
    """Return every installed plugin, importing none."""
    return _scan(tuple(sys.path))


def resolve(kind: Kind, wanted: Any) -> Plugin:
    """Load the plugin of this name, or describe an object given in its place."""
    if isinstance(wanted, Plugin):
        return wanted
    if isinstance(wanted, str):
        return find(kind, wanted).load()
    for registration in registered():
        if registration.kind == kind and registration.is_of(wanted):
            return Plugin(kind, registration.name, registration.source, wanted)
    name = getattr(wanted, "__name__", type(wanted).__name__)
    return Plugin(kind, name, UNREGISTERED, wanted)


def find(kind: Kind, name: str) -> Registration:
    """Return the one registration of this name."""
    if not any((r.kind, r.name) == (kind, name) for r in registered()):
        _scan.cache_clear()  # it may have been installed since the last look
    of_kind = [r for r in registered() if r.kind == kind]
    matches = [r for r in of_kind if r.name == name]
    if not matches and "," in name:
        raise QPlusError(
            f"{name!r} is not one {kind}. For several, repeat --{kind} with one name "
            f"each time (or give a list in Python)."
        )
    if not matches:
        names = sorted({r.name for r in of_kind})
        raise QPlusError(
            f"Unknown {kind} {name!r}.{suggestion(name, names)} Install the package "
            f"that provides it, or choose from: {listed(names, most=50)}."
        )
    if len(matches) > 1:
        raise QPlusError(
            f"The {kind} name {name!r} is registered by "
            f"{' and by '.join(r.source for r in matches)}. Uninstall one, or pass "
            f"the {kind} itself in place of its name."
        )
    return matches[0]


@functools.lru_cache(maxsize=1)
def _scan(search_path: tuple[str, ...]) -> tuple[Registration, ...]:
    found: dict[str, list[Registration]] = {}
    for distribution in metadata.distributions(path=list(search_path)):
        try:
            entry_points = [e for e in distribution.entry_points if e.group in _GROUPS]
        except (TypeError, ValueError):
            continue  # another package's malformed metadata is not our failure
        if entry_points:
            source = f"{distribution.name} {distribution.version}"
            # A distribution can be on the path twice; imports use the first.
            found.setdefault(
                re.sub(r"[-_.]+", "-", str(distribution.name)).lower(),
                [
                    Registration(_GROUPS[e.group], e.name, source, e)
                    for e in entry_points
                ],
            )
    return tuple(r for registrations in found.values() for r in registrations)
