"""What was understood and the answer, as text or JSON."""

import json
import math
import textwrap
from collections import Counter
from dataclasses import asdict, dataclass

from environments.files.options import LeftOut, Problem, by_reason, listing
from environments.names import tidy
from workflows.solving.answer import Answer


@dataclass(frozen=True)
class Resource:
    """A resource with its limits."""

    name: str
    capacity: float
    minimum: float | None


@dataclass(frozen=True)
class Understood:
    """A problem and its rules in outline. docs/reference/files.md explains the fields."""

    items: int
    named: bool  # or else items go by their positions
    item_column: str | None
    profit_column: str | None
    resources: list[Resource]
    fixed_in: int
    fixed_out: int
    groups: dict[str, int]  # how many items each has
    per_group: int
    requires: int  # how many items require others
    linear: list[str]  # the names of a model's rows that are no resources
    switch_cost: float
    max_changes: int | None
    left_out: tuple[LeftOut, ...]
    limits: tuple[str, ...] = ()  # those that the user stated


def understood(problem: Problem, has_previous: bool) -> Understood:
    """The outline of a problem. The rules about changes act only on a previous plan."""
    grid, rules, capacities = problem.grid, problem.rules, problem.capacities.tolist()
    positions = tuple(map(str, range(1, problem.size + 1)))
    return Understood(
        items=problem.size,
        named=grid.item_column is not None if grid else problem.names != positions,
        item_column=grid.item_heading if grid else None,
        profit_column=grid.profit_heading if grid else None,
        resources=[
            Resource(name, capacities[r], rules.minimum.get(r))
            for r, name in enumerate(problem.resource_names)
        ],
        fixed_in=sum(rules.fixed.values()),
        fixed_out=len(rules.fixed) - sum(rules.fixed.values()),
        groups=dict(Counter(rules.group.values())),
        per_group=rules.per_group,
        requires=len(rules.requires),
        linear=rules.model_rows,
        switch_cost=rules.switch_cost if has_previous else 0.0,
        max_changes=rules.max_changes if has_previous else None,
        left_out=problem.left_out,
        limits=rules.limits,
    )


def as_json(answer: Answer, title: str, problem: Problem, read: Understood) -> str:
    """One line, which --previous reads back."""
    fields = "profit items names bound proven gap use capacities added dropped interrupted"
    fields += " switch_cost net minimum"
    found = {name: getattr(answer, name) for name in fields.split()}
    found |= {"layout": problem.layout.partition(" ")[0], "stated_optimum": problem.optimum}
    found |= {"understood": asdict(read)}
    return json.dumps({"instance": title, **found}, default=lambda why: why.name.lower())


def _limits(resource: Resource) -> str:
    least = "" if resource.minimum is None else f"{resource.minimum:.14g} <= "
    return f"{least}{resource.name} <= {resource.capacity:.14g}"


def as_outline(read: Understood, title: str, layout: str) -> str:
    """The lines before the plan, in which a user can see whether the file was read as meant."""
    items = f"{read.items:,}" if read.named else f"{read.items:,}, numbered by position from 1"
    if read.item_column:
        items += f", named by {read.item_column!r}"
    groups = listing((f"{group} ({size})" for group, size in read.groups.items()), 5)
    rules = {
        f"{read.fixed_in:,} fixed in": read.fixed_in,
        f"{read.fixed_out:,} fixed out": read.fixed_out,
        f"at most {read.per_group} of each group: {groups}": groups,
        f"{read.requires:,} that require{'s' if read.requires == 1 else ''} others": read.requires,
        f"the model's rows {listing(read.linear, 5)}": read.linear,
        f"a change costs {read.switch_cost:.14g}": read.switch_cost,
        f"at most {read.max_changes} changes": read.max_changes is not None,
    }
    limits = [listing(map(_limits, read.resources), 6), *read.limits]
    lines = {
        "Layout": layout,
        "Items": items,
        "Maximise": read.profit_column,
        "Limits": ", ".join(filter(None, limits)),
        "Rules": "; ".join(text for text, acts in rules.items() if acts),
        "Left out": "; ".join(by_reason(read.left_out).values()),
    }
    return "\n".join([title, *(f"{label}: {text}" for label, text in lines.items() if text)])


def contradiction(answer: Answer, problem: Problem) -> str | None:
    """A notice, if the answer to a problem without rules belies the optimum in its file."""
    stated = problem.optimum
    if stated is None or problem.rules.limits or math.isclose(answer.profit, stated, rel_tol=1e-12):
        return None
    if stated % 1 and math.isclose(answer.profit, stated, rel_tol=1e-6):
        return None  # rounded in the file
    if answer.profit <= stated <= answer.bound:
        return None
    found = (
        "the proven optimum is"
        if answer.proven
        else f"the bound is {answer.bound:.15g}, and we found"
    )
    return (
        f"The file states an optimum of {stated:.15g}, but {found} {answer.profit:.15g}. "
        "Either the stated one is wrong, or the file is in another layout (--layout)."
    )


def _names(heading: str, names: list[str]) -> str:
    if all(name.isdecimal() for name in names):
        return textwrap.fill(
            f"{heading} {' '.join(names) or 'nothing'}", 100, subsequent_indent="  "
        )
    return "\n  ".join([heading, *map(tidy, names)])


def as_text(answer: Answer, named: bool, show_changes: bool, show_cost: bool) -> str:
    """For people. With `show_cost`, the proof stands beside the net profit that it concerns."""
    quality = "proven optimal" if answer.proven else "not proven optimal"
    how = "" if named else ", by position"
    width = max(map(len, answer.use))
    profit = f"Profit: {answer.profit:.15g}"
    if show_cost:
        profit += f"\nSwitch cost: {answer.switch_cost:.15g}\nNet: {answer.net:.15g}"
    lines = [
        _names(f"Take {len(answer.items)} of {len(answer.taken)} items{how}:", answer.names),
        *([_names("Add:", answer.added), _names("Drop:", answer.dropped)] if show_changes else []),
        f"{profit} ({quality})",
        f"Upper bound: {answer.bound:.15g}",
        f"Gap: {100 * answer.gap:.3g} %",
        "Use:",
        *(
            f"  {name:{width}}  {use:.14g} of {answer.capacities[name]:.14g}"
            + (f", at least {answer.minimum[name]:.14g}" if name in answer.minimum else "")
            for name, use in answer.use.items()
        ),
    ]
    return "\n".join(lines)
