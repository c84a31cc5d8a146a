"""The trackers, by name."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType, ModuleType
from typing import Any

from ..errors import BadParameter, UnknownMethod
from .auto import tracker as auto
from .bayes import tracker as bayes
from .filters import kalman, particle, profile, switching
from .linking import edge, ridge
from .parameters import NoOptions, Parameter, parameters_of
from .protocol import Tracker
from .texture import tracker as texture


@dataclass(frozen=True)
class Method:
    name: str
    purpose: str
    follow: Tracker
    options: type[Any]
    is_learned: bool = False  # then `follow` takes the model in place of options

    @property
    def parameters(self) -> dict[str, Parameter]:
        return parameters_of(self.options)

    def options_from(self, values: Any) -> Any:
        """Validate a caller's parameter values, and return Options with defaults for the rest."""
        if not isinstance(values, Mapping | None):
            raise BadParameter("The parameters must map names to numbers.")
        known = self.parameters
        for name in values or ():
            if name not in known:
                listed = f"It has: {', '.join(known)}." if known else "It has none."
                raise BadParameter(f"{self.name} has no parameter {str(name)[:40]!r}. {listed}")
        return self.options(**{name: known[name].checked(v) for name, v in (values or {}).items()})


def _method(name: str, module: ModuleType, purpose: str) -> Method:
    return Method(name, purpose, module.follow, module.Options)


_ALL = (
    Method(
        "auto",
        "The default. It has learned what lines look like.",
        auto.follow,
        NoOptions,
        is_learned=True,
    ),
    _method("bayes", bayes, "Thin or faint lines: pipelines, cut lines, tracks, roads in radar."),
    _method("profile", profile, "Clear roads that look the same all along."),
    _method("kalman", kalman, "Smooth roads with short gaps, such as trees and shadows."),
    _method("particle", particle, "Winding roads, and gaps in bends."),
    _method("switching", switching, "Mixed roads: kalman where it is easy, particle where not."),
    _method("ridge", ridge, "Winding bright or dark lines. It finds where they end."),
    _method("edge", edge, "A boundary between two kinds of ground: a shore, a field's edge."),
    _method("texture", texture, "Wide roads with vehicles and trees. It points out branches."),
)
# The trackers that `track` can run. Only the keys, which are their names, are public.
METHODS: Mapping[str, Method] = MappingProxyType({method.name: method for method in _ALL})


def method_named(name: object) -> Method:
    if not isinstance(name, str) or name not in METHODS:
        raise UnknownMethod(
            f"There is no method {str(name)[:40]!r}. Choose one of: {', '.join(METHODS)}."
        )
    return METHODS[name]
