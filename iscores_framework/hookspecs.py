"""The hooks that a plugin may implement.

Each of the first four returns a mapping from a name to a class, or to any function that builds
the component from keyword options. An instance also serves, where there are no options.
"""

from collections.abc import Mapping
from typing import Any

import pluggy

PROJECT = "iscores_framework"

hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def iscores_scores() -> Mapping[str, Any] | None:
    """The plugin's `IScore` components."""


@hookspec
def iscores_classifiers() -> Mapping[str, Any] | None:
    """The plugin's `DensityRatio` components."""


@hookspec
def iscores_projections() -> Mapping[str, Any] | None:
    """The plugin's `ProjectionDistribution` components."""


@hookspec
def iscores_imputers() -> Mapping[str, Any] | None:
    """The plugin's `Imputer` components."""


@hookspec(firstresult=True)
def iscores_adapt(interface: type, value: Any) -> Any:
    """Wrap another library's object as an instance of `interface`, or return None."""
