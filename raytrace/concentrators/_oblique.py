"""Any collector, with absorbers that take less of oblique light."""

import dataclasses
from typing import Any, final

from heliograd._arrays import Real, part, real
from heliograd.raytrace.transport import Concentrator, Scene


@final
class WithFalloff(Concentrator):
    """The `collector`, whose absorptance is times 1 - `falloff` (1 / cos - 1), down to zero."""

    collector: Concentrator = part()
    falloff: Real = real()

    def _scene(self) -> Scene:
        return dataclasses.replace(self.collector._scene(), falloff=self.falloff)

    def _parameters(self) -> Any:
        return self.collector._parameters(), self.falloff
