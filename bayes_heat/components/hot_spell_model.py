"""The components that together drive the simulator."""

from dataclasses import field

from bayes_heat.components.generator import Generator
from bayes_heat.inference.component import Component
from bayes_heat.inference.specification import CHECKED_BY_OWNER


class HotSpellModel(Generator):
    """When spells start, how long they last and how hot their days are.

    A slot left empty takes the default model's component, unless another component given fills it too.
    ``climate`` is filled only if a formula uses a local mean. ``peak`` and ``mean_intensity`` stay empty: they
    describe spells, and do not drive the simulator.

    Examples
    --------
    >>> import bayes_heat as bh
    >>> bh.HotSpellModel(length=bh.GeometricLength(mean="~ year")).length.mean
    '~ year'
    """

    _needed = ("occurrence", "length", "first_excess", "chain")
    occurrence: Component | None = field(default=None, metadata=CHECKED_BY_OWNER)
    length: Component | None = field(default=None, metadata=CHECKED_BY_OWNER)
    first_excess: Component | None = field(default=None, metadata=CHECKED_BY_OWNER)
    chain: Component | None = field(default=None, metadata=CHECKED_BY_OWNER)
    peak: Component | None = field(default=None, metadata=CHECKED_BY_OWNER)
    mean_intensity: Component | None = field(default=None, metadata=CHECKED_BY_OWNER)
