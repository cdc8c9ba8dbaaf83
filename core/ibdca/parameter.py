"""The description of one parameter, from which its check, its flag and its control are made."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ibdca.errors import require_choice, require_number


@dataclass(frozen=True, eq=False)
class Parameter:
    """A parameter of a model, of the solve or of a method.

    It is one of `choices`, or else lies within `limits`, of which a slider covers `span`. Its
    `default` may name another parameter that it equals, and is None where a preset decides. One
    that is `images_only` keeps its default on other problems.
    """

    name: str
    symbol: str
    title: str
    effect: str
    default: Any = None
    limits: tuple[float, float] = (0, 1)
    span: tuple[float, float] = (0, 1)
    choices: Mapping[Any, str] = field(default_factory=dict)
    images_only: bool = False
    whole: bool = False
    exclusive: bool = False

    @property
    def label(self) -> str:
        """The symbol and the title, as a control shows them."""
        return f"{self.symbol}  {self.title}".strip()

    @property
    def keyword(self) -> str:
        """The name without that of its owner, as a function is given it."""
        return self.name.rpartition(".")[2]

    @property
    def kind(self) -> type:
        """The type of its values."""
        return type(next(iter(self.choices))) if self.choices else int if self.whole else float

    def require(self, value: object) -> None:
        if self.choices:
            require_choice(self.name, value, self.choices)
        else:
            limits = self.limits
            require_number(self.name, value, *limits, exclusive=self.exclusive, whole=self.whole)
