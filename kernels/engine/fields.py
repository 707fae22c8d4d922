"""How the parts of a problem declare the numbers that they keep.

A *part* is a system, stepper, observer, event or force. A *field* is one named double, which a part declares as a class
attribute, as in `gravity = Parameter()`, and reads as `record[self.gravity]`.
"""

from __future__ import annotations

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, ClassVar, Self, dataclass_transform


class FieldError(LookupError):
    """A field that is used but not declared, declared but never set, or set where it must not change."""


@dataclass(frozen=True)
class Field:
    """One named double. By default it is named after its attribute. With no `initial` value, it must be set before use.

    An explicit `name` may use the part's attributes, as in "{0.angle}_max". `per` names an attribute of the part that
    is a count, and declares that many numbered fields: `field[0]`, `field[1]` and so on.
    """

    name: str = ""
    initial: float | None = None
    per: str = ""
    scales_with_tangent: bool = False  # if true, it is rescaled along with the tangent vector's squared length
    __iter__ = None

    def __set_name__(self, owner: type, name: str) -> None:
        object.__setattr__(self, "name", self.name or name)

    def __get__(self, part: object, owner: type) -> Self:
        return replace(self, name=self.name.format(part)) if part and "{" in self.name else self

    def __getitem__(self, number: int | str) -> Self:
        return replace(self, name=f"{self.name}{number}", per="")

    def first(self, count: int) -> tuple[Self, ...]:
        return tuple(self[number] for number in range(count))


class State(Field):
    """A value that is given for each orbit, and changes during the run."""


class Parameter(Field):
    """A value that is given for each orbit. No kernel may change it."""


class Control(Field):
    """A value that is given once for a whole cohort. It is read from the clock, not from an orbit's record."""


@dataclass(frozen=True)
class Accumulator(Field):
    """A value that a kernel keeps up to date for each orbit, such as a sum. By default it starts at zero."""

    initial: float | None = 0.0


@dataclass_transform(frozen_default=True)
class Part:
    """A system, stepper, observer, event or force. Every subclass is a frozen dataclass.

    A part's repr identifies its machine code in the cache, so each new value of an attribute needs a compilation. Use
    attributes to say what to compute, and fields for numbers that vary.
    """

    _field_names: ClassVar[list[str]]

    def __init_subclass__(cls) -> None:
        inherited = {name: it for kind in reversed(cls.__mro__[1:]) for name, it in vars(kind).items()}
        attributes: list[str] = [attribute.name for attribute in fields(cls)] if is_dataclass(cls) else []
        for name, it in vars(cls).items():
            if isinstance(it, Field) and not isinstance(inherited.get(name, it), Field):
                raise FieldError(f"{cls.__name__}.{name} hides an attribute of its base class: rename it")
            if name in attributes and name not in cls.__annotations__:
                raise TypeError(f"{cls.__name__}.{name} needs its type annotation, or the base class's value holds")
        cls._field_names = [name for name, it in (inherited | dict(vars(cls))).items() if isinstance(it, Field)]
        dataclass(frozen=True)(cls)

    @property
    def is_built_in(self) -> bool:
        """Whether this part and those inside it are defined in `kernels`, the only source that the cache checks."""
        held = (it for value in vars(self).values() for it in (value if isinstance(value, tuple) else [value]))
        is_ours = type(self).__module__.startswith(__name__.rsplit(".", 2)[0])
        return is_ours and all(part.is_built_in for part in held if isinstance(part, Part))

    @property
    def fields(self) -> tuple[Field, ...]:
        """The fields that the part declares. By default they are the `Field` attributes of its class."""
        declared = (getattr(self, name) for name in self._field_names)
        return tuple(one for it in declared for one in (it.first(getattr(self, it.per)) if it.per else [it]))

    @property
    def needs(self) -> tuple[Any, ...]:
        """The observers whose fields it reads."""
        return ()

    @property
    def requires(self) -> tuple[str, ...]:
        """The features that a model must have for this part to be used, such as a host planet."""
        return tuple(name for observer in self.needs for name in observer.requires)

    def prepare(self, record: Any, start: Any) -> None:
        """Set this part's parameters in new records. `start` is the model's description of the initial orbits."""
