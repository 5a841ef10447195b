"""A model whose components together simulate seasons."""

from dataclasses import field
from typing import ClassVar

from bayes_heat._display import Facts
from bayes_heat._errors import InputError
from bayes_heat.components.model_files import default_component
from bayes_heat.events.built_in_covariates import LOCAL
from bayes_heat.inference.component import Component
from bayes_heat.inference.specification import CHECKED_BY_OWNER, Specification


class Generator(Specification):
    """Each field is a slot. Those that are ``needed`` take the default model's component if left empty."""

    _simulates = True
    _needed: ClassVar[tuple[str, ...]] = ()
    climate: Component | None = field(default=None, metadata=CHECKED_BY_OWNER)

    def __post_init__(self) -> None:
        for slot in self._slots():
            given = getattr(self, slot)
            if given is not None and not (isinstance(given, Component) and slot in given.fills):
                fills = f" It fills: {', '.join(given.fills)}." if isinstance(given, Component) else ""
                raise InputError(
                    f"A {type(given).__name__} cannot fill the slot '{slot}'.{fills} "
                    "Give one that does; a PointProcessGEV needs events='first' to fill first_excess."
                )
        given = self.components
        for slot in self._needed:
            if getattr(self, slot) is None:
                filling = next((component for component in given if slot in component.fills), None)
                object.__setattr__(self, slot, filling or default_component(slot))
        if self.climate is None and any(set(component.covariates) & set(LOCAL) for component in self.components):
            object.__setattr__(self, "climate", default_component("climate"))
        names = [component.slot for component in self.components]
        if len(set(names)) < len(names):
            raise InputError("Two different components would name their parameters alike. Give one for both slots.")

    @property
    def components(self) -> tuple[Component, ...]:
        return tuple(dict.fromkeys(c for slot in self._slots() if (c := getattr(self, slot)) is not None))

    def _slots(self) -> list[str]:
        return list(self._settings())

    def _facts(self) -> Facts:
        facts = []
        for component in self.components:
            slots = ", ".join(slot for slot in self._slots() if getattr(self, slot) == component)
            facts += [(slots, type(component).__name__), *((f"  {label}", text) for label, text in component._facts())]
        return facts
