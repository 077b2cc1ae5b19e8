"""How models and results show themselves in a notebook, and results to `print`.

The words and pictures belong to `report`, which lies above this package. So the package's
`__init__.py` provides them, as `schemeverify._notebook`.
"""

import sys
from typing import Any, TypeVar

_MODELS = "_shown_models"


def _notebook() -> Any:
    return sys.modules["schemeverify"]._notebook()


class Displayed:
    def _repr_html_(self) -> str:
        return str(_notebook().display(self))

    def __str__(self) -> str:
        return str(_notebook().text(self))


class AboutModels(Displayed):
    """A result that keeps its models, to draw them and to name their states by station.

    They are not fields, so they are never compared, copied or saved.
    """

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != _MODELS}


Result = TypeVar("Result", bound=AboutModels)


def with_models(result: Result, *models: object) -> Result:
    vars(result)[_MODELS] = models
    return result


def models_of(result: object) -> tuple[Any, ...]:
    """Empty if the result was copied, unpickled or read from a file."""
    return tuple(vars(result).get(_MODELS, ()))
