"""The finished runs of a campaign, and expressions over them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pycosim.campaign.values import labels_of
from pycosim.support.errors import InputError, suggest
from pycosim.system.expressions import Expression
from pycosim.system.variables import pick, split_index

_TEXT = re.compile(r"""`[^`]*`|'([^']*)'|"([^"]*)\"""")


class Sample(NamedTuple):
    """Columns with one row a run. `failed` marks the runs that did not finish."""

    metrics: Mapping[str, np.ndarray]
    parameters: Mapping[str, np.ndarray]
    units: Mapping[str, str]
    failed: np.ndarray

    def evaluate(self, text: str) -> tuple[np.ndarray, np.ndarray]:
        """One number a run, and the failed runs for which it cannot be known."""
        expression, codes = self._parse(text)
        columns, unknown = {}, np.zeros_like(self.failed)
        for name in expression.signals:
            columns[name] = values = self._column(name)
            if values.dtype == object:
                if not codes:
                    raise InputError(f"'{name}' is text. Compare it, as in {name} == 'word'.")
                columns[name] = np.array([codes.get(each, -1) for each in values], np.float64)
            elif name in self.metrics:
                unknown |= self.failed & np.isnan(values)
        result = expression(np.zeros(len(self.failed)), columns).astype(np.float64)
        if result.ndim != 1:
            raise InputError(f"'{text}' is an array. Pick an element, or use `norm` or `max`.")
        return result, unknown

    def check_words(self, text: str, labels: Mapping[str, list[str]]) -> None:
        """Refuse a comparison with a word that no run can have. `labels` lists those they can."""
        expression, codes = self._parse(text)
        texts = [name for name in expression.signals if self._column(name).dtype == object]
        if all(name in labels for name in texts):
            known = {word for name in texts for word in labels[name]}
            for word in codes.keys() - known:
                raise InputError(f"no run has the value '{word}'. {suggest(word, known)}")

    def unit(self, text: str) -> str:
        lone = self._parse(text)[0].lone or ""
        return self.units.get(lone) or self.units.get(split_index(lone)[0], "")

    def labels(self, name: str) -> list[str]:
        return labels_of(self._column(name), self.units.get(name, ""))

    def _parse(self, text: str) -> tuple[Expression, dict[str, int]]:
        """Expressions know only numbers, so each quoted word becomes one."""
        codes: dict[str, int] = {}

        def code(match: re.Match[str]) -> str:
            word = match[1] if match[2] is None else match[2]
            return match[0] if word is None else str(codes.setdefault(word, len(codes)))

        names = {*self.metrics, *self.parameters}
        source = text if text in names else _TEXT.sub(code, text)
        return Expression(source, names.__contains__), codes

    def _column(self, name: str) -> np.ndarray:
        columns = {"failed": self.failed, **self.parameters, **self.metrics}
        if name in columns:
            return columns[name]
        array, index = split_index(name)
        if array not in columns:
            raise InputError(f"the runs have nothing named '{name}'. {suggest(name, columns)}")
        return pick(columns[array], index, array, leading=1)
