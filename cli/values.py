"""The values of flags that hold more than one word or number."""

from typing import Any

import click


def levels(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> list[float] | None:
    return [_number(part, "0.9, or 0.68,0.9") for text in texts for part in text.split(",")] or None


def scales(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> Any:
    """SHOCK=VARIABLE:SIZE or SHOCK=NUMBER, for each; or one of unit, none and a number, for all."""
    example = "policy=rate:0.25, policy=-2 or unit"
    if len(texts) == 1 and "=" not in texts[0]:
        return {"unit": "unit", "none": {}}[texts[0]] if texts[0] in ("unit", "none") else _number(texts[0], example)
    found = {}
    for shock, text in _named(texts, example):
        variable, _, size = text.replace(",", ":").rpartition(":")
        found[shock] = [variable.strip(), _number(size, example)] if variable else _number_or_text(size)
    return found or None


def paths(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any] | None:
    """NAME=1,,2 for each, where a blank leaves a step open."""
    return {name: list(map(_number_or_text, text.split(","))) for name, text in _named(texts, "rate=1,1,,2")} or None


def conditions(context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, Any] | None:
    """Paths, in which NAME=1 stays one number, so that the forecast can say how it reads that."""
    by_name = paths(context, parameter, texts) or {}
    return {name: path[0] if len(path) == 1 else path for name, path in by_name.items()} or None


def lists(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]] | None:
    return {name: text.split(",") for name, text in _named(texts, "surprise=policy")} or None


def labels(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, list[str]] | None:
    """COLUMN=LABEL for each. A label may hold commas and signs of equality."""
    pairs = _named(texts, "geo=DE", str.partition)
    return {name: [label for own, label in pairs if own == name] for name, _ in pairs} or None


def names(_context: click.Context, _parameter: click.Parameter, texts: tuple[str, ...]) -> dict[str, str] | None:
    return dict(_named(texts, 'gdp="Real GDP"', str.partition)) or None


def _named(texts: tuple[str, ...], example: str, cut: Any = str.rpartition) -> list[tuple[str, str]]:
    if not all("=" in text for text in texts):
        raise click.BadParameter(f"write it as in {example}")
    return [(name.strip(), value) for name, _, value in (cut(text, "=") for text in texts)]


def _number_or_text(text: str) -> float | str:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return text.strip()


def _number(text: str, example: str) -> float:
    if isinstance(number := _number_or_text(text), str):
        raise click.BadParameter(f"{text!r} is not a number; write it as in {example}")
    return number
