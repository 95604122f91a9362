"""The text of an LP or MPS file as a linear model.

Solvers' own readers pass over what they cannot use, such as an entry in an undeclared row or a
very small weight. These keep every number, and refuse what they do not understand.
"""

import math
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Context, Decimal

from environments.errors import InputError, log, unknown

INFINITE = 1e20  # solvers write this, or more, for no limit


@dataclass
class Variable:
    """A column of a model. `upper` is None until a bound is stated."""

    lower: float = 0.0
    upper: float | None = None
    whole: bool = False
    binary: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the most that it can be."""
        lower, upper = self.lower, math.inf if self.upper is None else self.upper
        return (max(lower, 0), min(upper, 1)) if self.binary else (lower, upper)


@dataclass
class ModelRow:
    """A sum of weights, by the names of their variables, that lies from `least` to `most`."""

    name: str
    weights: dict[str, float] = field(default_factory=dict)
    least: float = -math.inf
    most: float = math.inf


@dataclass
class Model:
    """The variables are in the order of their first mention."""

    maximise: bool | None = None  # None if the file does not say, which means to minimise
    objective: dict[str, float] = field(default_factory=dict)
    constant: float = 0.0
    variables: dict[str, Variable] = field(default_factory=lambda: defaultdict(Variable))
    rows: list[ModelRow] = field(default_factory=list)


def exact_sum(first: float, second: float) -> float:
    """The sum of two numbers as they were written, so that 0.3 - 0.1 is 0.2."""
    return float(Context(traps=[]).add(Decimal(repr(first)), Decimal(repr(second))))


def _limit(value: float) -> float:
    return value if abs(value) < INFINITE else math.copysign(math.inf, value)


_SECTION = re.compile(
    r"""(?imx)^[ \t]*(?: (?P<max>max(?:imi[sz]e|imum)?) | (?P<min>min(?:imi[sz]e|imum)?)
    | (?P<rows>subject\s+to:? | such\s+that | s\.?t\.? | lazy\s+constraints | user\s+cuts)
    | (?P<bounds>bounds?) | (?P<binary>bin(?:ary|aries)?) | (?P<whole>gen(?:erals?)? | integers?)
    | (?P<other>semi(?:s|-continuous)? | sos | general\s+constraints | pwlobj) | (?P<end>end)
    )(?=\s|\Z)(?![ \t]*[:<>=])"""
)
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_LETTER = r"[^\s+\-<>=:*^\[\]]"
_NAME = re.compile(rf"\s*((?![\d.]){_LETTER}+(?:\[[^\]\n]*\]{_LETTER}*)*)")
_LABEL = re.compile(r"\s*((?:[^\s:<>=\[]|\[[^\]\n]*\])+)[ \t]*:")
_TERM = re.compile(rf"\s*([+-][-+\s]*)?({_NUMBER})?(?:{_NAME.pattern})?")
_SIDE = rf"\s*([+-]?\s*(?:{_NUMBER}|(?i:inf(?:inity)?)\b))"
_COMPARISON = r"\s*(=[<>]|[<>]=?|==?)"
_LEFT, _RIGHT = re.compile(_SIDE + _COMPARISON), re.compile(_COMPARISON + _SIDE)
_FREE, _END = re.compile(r"(?i)\s+free\b"), re.compile(r"\s*\Z")
_ROW_END = re.compile(rf"[ \t\r]*(?:\n|\Z)|(?={_LABEL.pattern})")


class _Section:
    """A cursor over one section of an LP file."""

    def __init__(self, text: str, start: int, end: int, model: Model) -> None:
        self.text, self.position, self.end, self.model = text, start, end, model

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        """Move past the pattern, if it comes next."""
        if match := pattern.match(self.text, self.position, self.end):
            self.position = match.end()
        return match

    def expect(self, pattern: re.Pattern[str], expected: str) -> re.Match[str]:
        """`take`, or refuse the file."""
        if match := self.take(pattern):
            return match
        rest = self.text[self.position :].lstrip()
        line = self.text.count("\n", 0, len(self.text) - len(rest)) + 1
        found = rest[:30].partition("\n")[0].strip()
        raise InputError(f"line {line}: found {found!r}, expected {expected}")

    def terms(self) -> tuple[dict[str, float], float]:
        """A sum: the weights by name, and the constant."""
        weights, constant, first = dict[str, float](), 0.0, True
        while term := _TERM.match(self.text, self.position, self.end):
            signs, number, name = term.groups("")
            if not (number or name) or not (signs or first):
                break
            value = float(number or 1) * (-1) ** signs.count("-")
            if name:
                self.model.variables.setdefault(name, Variable())
                weights[name] = exact_sum(weights[name], value) if name in weights else value
            else:
                constant += value
            self.position, first = term.end(), False
        return weights, constant

    def row(self) -> ModelRow:
        """A sum with a limit on its left, its right or both."""
        label, left = self.take(_LABEL), self.take(_LEFT)
        weights, constant = self.terms()
        expected = "a linear term, or a comparison with a number"
        right = self.take(_RIGHT) if left else self.expect(_RIGHT, expected)
        self.expect(_ROW_END, "the end of a linear row, after its limit")
        row = ModelRow(label[1] if label else "", weights)
        row.least, row.most = _limits(left, right, (-math.inf, math.inf), constant)
        return row

    def bound(self) -> None:
        """Such as `0 <= x <= 1`, `x = 1` or `x free`."""
        left = self.take(_LEFT)
        variable = self.model.variables[self.expect(_NAME, "a variable")[1]]
        if self.take(_FREE):
            variable.lower, variable.upper = -math.inf, math.inf
        else:
            right = self.take(_RIGHT) if left else self.expect(_RIGHT, "a bound")
            variable.lower, variable.upper = _limits(left, right, variable.bounds, 0)


def _limits(
    left: re.Match[str] | None,
    right: re.Match[str] | None,
    otherwise: tuple[float, float],
    constant: float,
) -> tuple[float, float]:
    """The least and the most that comparisons on either side of a sum allow, less its constant."""
    least, most = otherwise
    sides = [(left[1], left[2].translate(str.maketrans("<>", "><")))] if left else []
    for number, comparison in sides + ([(right[2], right[1])] if right else []):
        value = exact_sum(_limit(float("".join(number.split()))), -constant)
        if "<" not in comparison:
            least = value
        if ">" not in comparison:
            most = value
    return least, most


def parse_lp(text: str) -> Model:
    """A model in CPLEX's LP format, or in the dialect of Gurobi, HiGHS, GLPK, PuLP or SCIP."""
    text, model = re.sub(r"\\.*", "", text), Model()
    headings = list(_SECTION.finditer(text))
    starts = [heading.start() for heading in headings] + [len(text)]
    _Section(text, 0, starts[0], model).expect(_END, "Maximize or Minimize")
    for heading, end in zip(headings, starts[1:], strict=True):
        kind, section = heading.lastgroup, _Section(text, heading.end(), end, model)
        if kind in ("max", "min") and model.maximise is None:
            section.take(_LABEL)
            model.maximise, (model.objective, model.constant) = kind == "max", section.terms()
            section.expect(_END, "a term of one linear objective, or Subject To")
        while not section.take(_END):
            if kind == "rows":
                model.rows.append(section.row())
            elif kind == "bounds":
                section.bound()
            elif kind in ("binary", "whole"):
                variable = model.variables[section.expect(_NAME, "a variable")[1]]
                variable.whole, variable.binary = True, variable.binary or kind == "binary"
            else:
                section.expect(_END, f"nothing under {heading[0].strip()} in a knapsack")
    return model


_FIXED_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, None))
_BETWEEN_FIELDS = re.compile(r"(?m)^ (?:.{2}|.{11,12}|.{21,22}|.{35,37}|.{46,47})\S")
_ROW_SECTIONS = ("ROWS", "LAZYCONS", "USERCUTS")
_MPS_SECTIONS = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "COLUMNS", "RHS", "RANGES", "BOUNDS")


def _number(text: str) -> float:
    with suppress(ValueError):
        if not math.isnan(value := float(text)):
            return value
    raise InputError(f"found {text!r}, expected a number")


class _MpsReader:
    """Collects the lines of an MPS file, section by section."""

    def __init__(self) -> None:
        self.model, self.objective, self.whole = Model(), "", False
        self.kinds: dict[str, str] = {}  # of the rows: N, L, G or E
        self.weights: dict[str, dict[str, float]] = defaultdict(dict)  # by row and variable
        self.sides: dict[str, dict[str, float]] = {"RHS": {}, "RANGES": {}}

    def read(self, section: str, fields: list[str]) -> None:
        """One line of a section."""
        if section.startswith("OBJSENS") and fields[0].upper()[:3] in ("MAX", "MIN"):
            self.model.maximise = fields[0].upper().startswith("MAX")
        elif section == "OBJNAME":
            self.objective = fields[0]
        elif section in _ROW_SECTIONS and len(fields) == 2 and fields[0].upper() in set("NLGE"):
            if fields[1] in self.kinds:
                raise InputError(f"the row {fields[1]} is declared twice")
            self.kinds[fields[1]] = fields[0].upper()
        elif section == "COLUMNS" and "'MARKER'" in fields:
            self.whole = "'INTORG'" in fields
        elif section == "COLUMNS" and len(fields) in (3, 5):
            self.model.variables.setdefault(fields[0], Variable(whole=self.whole))
            for row, text in zip(fields[1::2], fields[2::2], strict=True):
                self._enter(self.weights[row], fields[0], row, text)
        elif section in self.sides and 2 <= len(fields) <= 5:
            pairs = fields[len(fields) % 2 :]  # the name of the vector may be missing
            for row, text in zip(pairs[::2], pairs[1::2], strict=True):
                self._enter(self.sides[section], row, row, text)
        elif section == "BOUNDS" and 2 <= len(fields) <= 4:
            self._bound(fields[0].upper(), fields[1:])
        elif section != "NAME":
            raise InputError(f"found {' '.join(fields)[:60]!r}, expected a line of {section}")

    def _enter(self, entries: dict[str, float], key: str, row: str, text: str) -> None:
        if row not in self.kinds:
            raise unknown("row", row, list(self.kinds)[:50])
        if key in entries:
            raise InputError(f"found a second number for the same place in the row {row}")
        entries[key] = _number(text)

    def _bound(self, kind: str, fields: list[str]) -> None:
        variables, value = self.model.variables, 0.0
        if kind in ("UP", "UI", "LO", "LI", "FX") and len(fields) > 1:
            name, value = fields[-2], _limit(_number(fields[-1]))
        elif kind in ("BV", "FR", "MI", "PL"):  # some writers add a number, which means nothing
            name = fields[0] if len(fields) == 1 else fields[1]
        else:
            raise InputError(f"found the bound {kind} {' '.join(fields)}, expected a binary one")
        if name not in variables:
            raise unknown("variable", name, list(variables)[:50])
        variable = variables[name]
        variable.whole |= kind in ("BV", "UI", "LI")
        variable.binary |= kind == "BV"
        if kind in ("LO", "LI", "FX", "FR", "MI"):
            variable.lower = -math.inf if kind in ("FR", "MI") else value
        if kind in ("UP", "UI", "FX"):
            variable.upper = value
        elif kind in ("FR", "PL") or variable.upper is None:
            variable.upper = math.inf

    def finish(self) -> Model:
        """The model, once all lines are read."""
        model, free = self.model, [name for name, kind in self.kinds.items() if kind == "N"]
        if (objective := self.objective or next(iter(free), "")) not in free:
            raise InputError(f"expected an objective: a row {objective} of type N")
        model.objective = self.weights[objective]
        model.constant = -self.sides["RHS"].get(objective, 0)
        for variable in model.variables.values():
            variable.binary |= variable.whole and variable.upper is None  # as MPS has it
        for name, kind in self.kinds.items():
            if kind == "N":
                if name != objective:
                    log.warning(f"The row {name} has no limit and is left out.")
                continue
            least = most = _limit(self.sides["RHS"].get(name, 0.0))
            width = self.sides["RANGES"].get(name, 0 if kind == "E" else INFINITE)
            if kind == "L" or (kind == "E" and width < 0):
                least = -math.inf if abs(width) >= INFINITE else exact_sum(most, -abs(width))
            else:
                most = math.inf if abs(width) >= INFINITE else exact_sum(least, abs(width))
            model.rows.append(ModelRow(name, self.weights[name], least, most))
        return model


def _parse_mps(text: str, fixed: bool) -> Model:
    reader, section = _MpsReader(), "NAME"
    if sense := re.search(r"(?im)^\*\s*SENSE:\s*(max|min)", text):  # PuLP's way
        reader.model.maximise = sense[1].lower() == "max"
    for number, line in enumerate(text.splitlines(), 1):
        if line.startswith("*") or not (fields := re.sub(r"\s\$\s.*", "", line).split()):
            continue
        try:
            if not line[0].isspace() and fields[0].upper()[:3] not in ("MAX", "MIN"):
                section, fields = fields[0].upper(), fields[1:]
                if section == "ENDATA":
                    return reader.finish()
                if section not in (*_MPS_SECTIONS, *_ROW_SECTIONS):
                    raise InputError(f"found {section}, expected a section of a linear model")
            elif fixed and not section.startswith("OBJ"):
                fields = [cell for a, b in _FIXED_FIELDS if (cell := line[a:b].strip())]
            if fields:
                reader.read(section, fields)
        except InputError as error:
            raise InputError(f"line {number}: {error}") from None
    raise InputError("found no ENDATA: the file may be cut short")


def parse_mps(text: str) -> Model:
    """A model in free MPS, or else in the fixed columns that let names hold spaces."""
    try:
        return _parse_mps(text, fixed=False)
    except InputError:
        if _BETWEEN_FIELDS.search(text.partition("\nROWS")[2]):
            raise
    return _parse_mps(text, fixed=True)
