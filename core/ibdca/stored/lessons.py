"""Guided lessons, read from `ibdca_resources/lessons`. Each step sets up a view, whole."""

import tomllib
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import ibdca_resources
from ibdca.imaging.settings import Settings
from ibdca.stored.project import PlaneSetup


@dataclass(frozen=True)
class LessonStep:
    """`view` is rates, step, iterates or basins, or else "images" for the Compare workspace.
    `region` zooms the map to (left, right, bottom, top). `claims` are the facts that the text
    states, in a form that the tests check."""

    text: str
    view: str
    methods: list[str]
    example: str = ""
    parameters: dict[str, Any] = field(default_factory=dict)
    cursor: int | None = None
    phase: int | None = None
    region: list[float] | None = None
    claims: list[dict[str, Any]] = field(default_factory=list)

    def plane(self, now: PlaneSetup) -> PlaneSetup:
        return replace(
            now.with_example(self.example),
            methods=tuple(self.methods),
            own={},
            **self.parameters,
        )

    def settings(self) -> Settings:
        return Settings(preset="paper-3", overrides=self.parameters)


@dataclass(frozen=True)
class Lesson:
    title: str
    steps: list[LessonStep]


@cache
def lessons() -> list[Lesson]:
    found = []
    for file in sorted(ibdca_resources.path("lessons").glob("*.toml")):
        lesson = tomllib.loads(file.read_text(encoding="utf-8"))
        steps = [
            LessonStep(**step | {"text": " ".join(step["text"].split())}) for step in lesson["step"]
        ]
        found.append(Lesson(lesson["title"], steps))
    return found
