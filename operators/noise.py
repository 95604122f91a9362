"""Noticing a change when measurements are noisy, by a detector that estimates the noise itself."""

import math
from dataclasses import dataclass, field
from statistics import fmean
from typing import Annotated

import numpy as np

from environments.arrays import Floats
from operators.parameters import Count, Range
from operators.population import Population, Run

SUSPECT = 3.0  # standard errors, beyond which a point is measured again
LUCK = 4.0  # standard deviations by which the best of many noisy values may be too high
ROUNDING = 1e-12  # a relative difference that is never a change
MEMORY = 50  # the noise is estimated from about so many differences, and follows when it changes
MOST_FAILURES = 8  # a point that had a value has changed, if so many in a row are NaN


@dataclass
class _Noise:
    """The pooled variance of repeated measurements."""

    squares: float = 0.0
    freedom: float = 0.0  # its degrees

    @property
    def deviation(self) -> float:
        return math.sqrt(self.squares / self.freedom) if self.freedom else 0.0

    def learn(self, values: list[float]) -> None:
        """From `values` of one point, between which nothing changed."""
        mean = fmean(values)
        self.squares += sum((value - mean) * (value - mean) for value in values)
        self.freedom += len(values) - 1
        if self.freedom > MEMORY:
            self.squares, self.freedom = self.squares * MEMORY / self.freedom, MEMORY


@dataclass
class _Point:
    """A point that is watched. While `count` is 0, `mean` is its fitness in the population."""

    genes: Floats
    noise: _Noise
    mean: float = math.nan
    count: int = 0
    latest: float = math.nan
    failures: int = 0
    unconfirmed: tuple[float, ...] = ()  # suspect values in a row, whose repeats failed

    def forget(self) -> None:
        self.mean, self.count, self.unconfirmed = math.nan, 0, ()

    def add(self, values: list[float]) -> None:
        for value in values:
            self.count += 1
            self.mean = self.mean + (value - self.mean) / self.count if self.count > 1 else value
            self.latest = value

    def differs(self, values: list[float], errors: float) -> bool:
        """Whether the mean of `values` is more than so many standard `errors` from the old one."""
        margin = errors * math.sqrt(1 / len(values) + 1 / max(self.count, 1))
        if not self.count:
            margin += LUCK
        allowed = margin * self.noise.deviation + ROUNDING * abs(self.mean)
        return abs(fmean(values) - self.mean) > allowed

    def has_changed(self, value: float, run: Run, risk: float, repeats: int) -> bool:
        """Take in a new `value`. One that is suspect is set aside, and `repeats` others decide.

        If those fail, the suspect values have to decide, as soon as there are two.
        """
        from scipy.special import stdtrit  # slow to load

        if math.isnan(value):
            self.failures += 1
            is_lost = self.count > 0 and self.failures == MOST_FAILURES
            if is_lost:
                self.forget()
            return is_lost
        self.failures = 0
        if not self.differs([value], SUSPECT):
            if self.count:
                self.noise.learn([self.latest, value])
            self.add([value])
            self.unconfirmed = ()
            return False
        again = run.problem.evaluate_all(np.tile(self.genes, (repeats, 1)))
        if len(values := again[~np.isnan(again)].tolist()) < 2:
            values += [*self.unconfirmed, value]
        self.unconfirmed = (value,) if len(values) < 2 else ()
        if self.unconfirmed:
            return False
        self.noise.learn(values)
        if changed := self.differs(values, stdtrit(self.noise.freedom, 1 - risk / 2)):
            self.forget()
        self.add(values)
        return changed


@dataclass
class Watch:
    """The points that `beyond_noise` measures next, the newest first.

    Whoever has measured `genes` for it already may leave the fitness in `values`.
    """

    points: list[_Point]
    noise_of_bests: _Noise = field(default_factory=_Noise)  # it may differ from a random point's
    values: list[float] | None = None
    wait: int = 0  # how many calls pass before they are measured

    @property
    def genes(self) -> Floats:
        return np.array([point.genes for point in self.points])

    def forget(self, but: _Point | None = None) -> None:
        """After a change, no earlier value holds."""
        self.values = None
        for point in self.points:
            if point is not but:
                point.forget()

    def follow(self, population: Population) -> None:
        """Watch the best individual, and keep the last one until this has a value of its own."""
        row, (*bests, random) = population.fitness.argmax(), self.points
        genes = np.array(population.genes[row])
        if bests and np.array_equal(genes, bests[0].genes):
            self.points = [bests[0], random]
        else:
            newest = _Point(genes, self.noise_of_bests, float(population.fitness[row]))
            self.points = [newest, *bests[:1], random]


def beyond_noise(
    population: Population,
    run: Run,
    risk: Annotated[float, Range(1e-12, 0.5)] = 0.001,
    repeats: Annotated[int, Range(2, 1000)] = 4,
    every: Count = 1,
) -> bool:
    """Report a change when a watched point's value has moved by more than its noise explains.

    The best individual and a fixed random point are evaluated in every generation, and so is the
    former best just after it lost its place. The noise is estimated from those values. A point
    that is 3 standard errors off is evaluated again, and Student's t-test decides.

    risk: that test's level. The lower it is, the fewer false alarms and the more missed changes.
    repeats: how many new evaluations it takes.
    every: it looks once in so many generations. More than 1 suits small generations.
    """
    if "watch" not in run.state:
        run.state["watch"] = Watch([_Point(np.array(run.draw(1)[0]), _Noise())])
        run.state["watch"].wait = every - 1
    elif (watch := run.state["watch"]).wait:
        watch.wait -= 1
        return False
    else:
        values = watch.values or run.problem.evaluate_all(watch.genes).tolist()
        watch.values, watch.wait = None, every - 1
        for point, value in zip(watch.points, values, strict=True):
            if point.has_changed(value, run, risk, repeats):
                watch.forget(but=point)
                return True
    run.state["watch"].follow(population)
    return False
