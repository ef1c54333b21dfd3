"""Random draws that depend on nothing but the seed, the run and the name of what is drawn."""

import hashlib
from typing import Any

import numpy as np

from pycosim.campaign.spec import DISTRIBUTIONS, Distribution, kinds_given
from pycosim.campaign.values import as_numbers, with_unit
from pycosim.support.errors import InputError


def entropy(seed: int, run: int, name: str) -> int:
    """128 bits that change with any of the three."""
    return int.from_bytes(hashlib.sha256(f"{seed} {run} {name}".encode()).digest()[:16], "little")


class Sampler:
    """A checked distribution. It draws values as a system file would hold them."""

    def __init__(self, spec: Distribution) -> None:
        given = kinds_given(spec, DISTRIBUTIONS)
        if len(given) != 1:
            raise InputError(f"give exactly one of {', '.join(DISTRIBUTIONS)}.")
        ((self._kind, arguments),) = given.items()
        self._spec = spec
        for key, owner in (("weights", "choice"), ("within", "normal")):
            if getattr(spec, key) is not None and self._kind != owner:
                raise InputError(f"`{key}` belongs to `{owner}`, not to `{self._kind}`.")
        if spec.choice is not None:
            self._prepare_choice(spec.choice)
        else:
            self._prepare_numbers(arguments)

    def _prepare_choice(self, options: list[Any]) -> None:
        weights = np.array(
            [1.0] * len(options) if self._spec.weights is None else self._spec.weights
        )
        if len(weights) != len(options) or not 0 < weights.sum() < np.inf:
            raise InputError("`weights` needs one finite number for each choice, and not all zero.")
        self._chances = weights / weights.sum()
        if self._spec.signed:
            as_numbers(options)

    def _prepare_numbers(self, arguments: list[Any]) -> None:
        first, self._unit = as_numbers(arguments[0])
        second, _ = as_numbers(arguments[1], self._unit)
        if self._kind == "normal" and self._unit:  # A deviation is a difference: 2 degC is 2 K.
            second -= as_numbers(f"0 {as_numbers(arguments[1])[1]}", self._unit)[0]
        limits = [as_numbers(limit, self._unit)[0] for limit in self._spec.within or ()]
        try:
            arrays = np.broadcast_arrays(first, second, *limits, np.empty(self._spec.size or ()))
        except ValueError:
            raise InputError("its lists, and `size`, must have one length.") from None
        self._first, self._second, *self._limits, _ = arrays
        if not np.isfinite(self._second - self._first).all():
            raise InputError("its numbers must be finite.")
        if self._kind == "normal":
            if (second < 0).any() or (limits and (second == 0).any()):
                raise InputError("the deviation must be greater than 0.")
            if limits and not (limits[0] < limits[1]).all():
                raise InputError("`within` must be [low, high].")
        elif (first > second).any():
            raise InputError(f"write it as {self._kind} = [low, high], with the lower first.")
        if self._kind == "log_uniform" and (first <= 0).any():
            raise InputError("a log_uniform range must be above 0. For both signs, add `signed`.")
        if self._kind == "integers" and any((a % 1 + (abs(a) > 2**53)).any() for a in arrays[:2]):
            raise InputError("`integers` needs whole numbers, of at most 2^53.")

    def draw(self, key: int) -> Any:
        rng = np.random.default_rng(key)
        if (options := self._spec.choice) is not None:
            picks = rng.choice(len(options), self._spec.size or 1, p=self._chances)
            value = [options[i] for i in picks] if self._spec.size else options[picks[0]]
            if not self._spec.signed:
                return value
            numbers, unit = as_numbers(value)
        else:
            numbers, unit = np.asarray(self._draw_numbers(rng)), self._unit
        if self._spec.signed:
            numbers = numbers * (2 * rng.integers(2, size=numbers.shape) - 1)
        return with_unit(numbers.tolist(), unit)

    def _draw_numbers(self, rng: np.random.Generator) -> Any:
        first, second = self._first, self._second
        match self._kind:
            case "uniform":
                return rng.uniform(first, second)
            case "log_uniform":
                return np.clip(np.exp(rng.uniform(np.log(first), np.log(second))), first, second)
            case "corners":
                return np.where(rng.random(first.shape) < 0.5, first, second)
            case "integers":
                return rng.integers(first.astype(int), second.astype(int), endpoint=True)
        if not self._limits:
            return rng.normal(first, second)
        from scipy.stats import truncnorm

        low, high = ((limit - first) / second for limit in self._limits)
        return truncnorm.ppf(rng.random(first.shape), low, high, first, second)

    @property
    def examples(self) -> list[Any]:
        """The values to try before a campaign starts: each choice, or the ends of the range."""
        if (options := self._spec.choice) is not None:
            return [[each] * self._spec.size if self._spec.size else each for each in options]
        ends = self._limits if self._kind == "normal" else [self._first, self._second]
        kind = int if self._kind == "integers" else float
        return [with_unit(end.astype(kind).tolist(), self._unit) for end in ends]

    @property
    def is_discrete(self) -> bool:
        """Whether `examples` holds every value that can be drawn."""
        return self._kind == "choice" and not (self._spec.size or self._spec.signed)
