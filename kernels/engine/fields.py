"""The numbers that the parts of a problem keep, and how a part declares them."""

from __future__ import annotations

from dataclasses import dataclass, fields, is_dataclass
from typing import Any, ClassVar, Self, dataclass_transform


class FieldError(LookupError):
    """A field that is used but not declared, declared but never set, or set where it must not change."""


@dataclass(frozen=True)
class Field:
    """One double, declared as an attribute of a `Part` and named after it. With no `initial` value it must be set.

    A `name` of its own may use the part's attributes, as in "{0.angle}_max". `per` names an attribute that is a count,
    and declares that many numbered fields: `field[0]`, `field[1]` and so on.
    """

    name: str = ""
    initial: float | None = None
    per: str = ""
    scales_with_tangent: bool = False  # as its square
    __iter__ = None

    def __set_name__(self, owner: type, name: str) -> None:
        object.__setattr__(self, "name", self.name or name)

    def __get__(self, part: object, owner: type) -> Self:
        return type(self)(self.name.format(part), self.initial, self.per) if part and "{" in self.name else self

    def __getitem__(self, number: int | str) -> Self:
        return type(self)(f"{self.name}{number}", self.initial)

    def first(self, count: int) -> tuple[Self, ...]:
        return tuple(self[number] for number in range(count))


class State(Field):
    """Given for each orbit, and changed as it goes."""


class Parameter(Field):
    """Given for each orbit. No kernel may change it."""


class Control(Field):
    """Given once for all orbits of a cohort, and read from the clock."""


@dataclass(frozen=True)
class Accumulator(Field):
    """Kept up to date by a kernel."""

    initial: float | None = 0.0


@dataclass_transform(frozen_default=True)
class Part:
    """A system, stepper, observer, event or force. Every subclass is a frozen dataclass.

    Its repr names its machine code, so its attributes say what to compute. Numbers that vary belong in fields.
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
        """Whether it and the parts that it holds are of `kernels`, whose source the cache of machine code watches."""
        held = (it for value in vars(self).values() for it in (value if isinstance(value, tuple) else [value]))
        is_ours = type(self).__module__.startswith(__name__.rsplit(".", 2)[0])
        return is_ours and all(part.is_built_in for part in held if isinstance(part, Part))

    @property
    def fields(self) -> tuple[Field, ...]:
        """By default, those that are attributes of its class."""
        declared = (getattr(self, name) for name in self._field_names)
        return tuple(one for it in declared for one in (it.first(getattr(self, it.per)) if it.per else [it]))

    @property
    def needs(self) -> tuple[Any, ...]:
        """The observers whose fields it reads."""
        return ()

    @property
    def requires(self) -> tuple[str, ...]:
        """What a model must have for it to make sense."""
        return tuple(name for observer in self.needs for name in observer.requires)

    def prepare(self, record: Any, start: Any) -> None:
        """Set its parameters in new records, from what the model knows of the orbits."""
