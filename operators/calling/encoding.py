"""Which encoding a toolbox has, and whether its operators suit it."""

import inspect
from typing import Any

import numpy as np
from deap import base, tools

from environments.encoding import Encoding, Genes, Rule
from environments.errors import InputError
from environments.fitness import DynamicFitness
from environments.knapsack.encoded import DECODE, PENALTY
from environments.user_code.fingerprints import file_fingerprint
from environments.user_code.functions import check_arguments
from environments.user_code.reading import reads_arguments
from operators import decoders, twins
from operators.parameters import Needs
from operators.population import Population, Run
from operators.toolbox import function_of, undecorated

FOR_GENES: dict[Genes, tuple[object, ...]] = {
    "permutation": (tools.cxPartialyMatched, tools.cxOrdered, tools.cxUniformPartialyMatched),
    "bits": (tools.mutFlipBit, twins.mutFlipBit),
}
RULES = {
    decoders.priorities: Rule.PRIORITIES,
    decoders.bits: Rule.BITS,
    decoders.repaired_bits: Rule.BITS,
    decoders.sigmoid: Rule.SIGMOID,
    decoders.permutation: Rule.PERMUTATION,
    decoders.weight_coding: Rule.WEIGHT_CODING,
}
WRITTEN_OUT = "5caadcd62ea3"  # the start of the fingerprint of decoders.py, as the kernel has it


def _operators_for(toolbox: base.Toolbox) -> dict[Genes, str]:
    """For each kind of genes that some operator presumes, that operator's name."""
    functions = [undecorated(operator) for operator in vars(toolbox).values()]
    return {kind: f.__name__ for kind, known in FOR_GENES.items() for f in functions if f in known}


def aliases_on_items(toolbox: base.Toolbox) -> list[str]:
    """The aliases in `toolbox` whose operators work on sets of items, not on genes."""
    needs = {alias: getattr(one, "needs", Needs()) for alias, one in vars(toolbox).items()}
    return [
        alias
        for alias, one in needs.items()
        if one.items or (one.coefficients and not one.bits and alias != "detect")
    ]


def encoding_of(toolbox: base.Toolbox) -> Encoding | None:
    """The encoding of `toolbox`, or None without a `decode`.

    A user's decoder that is not marked with `reads` gets the genes that the operators presume.
    """
    if not hasattr(toolbox, "decode"):
        return None
    if aliases := aliases_on_items(toolbox):
        raise InputError(f"decode cannot act: this {aliases[0]} works on sets of items itself")
    function, penalty = function_of(toolbox.decode), getattr(toolbox, "penalty", None)
    marked = getattr(undecorated(toolbox.decode), "reads", None)
    genes: Any = marked or next(iter(_operators_for(toolbox)), "reals")
    decode, is_shipped = toolbox.decode, inspect.isfunction(function) and function in RULES
    if not is_shipped or not file_fingerprint(decoders.__file__).startswith(WRITTEN_OUT):
        reads = reads_arguments(decode, [1]), reads_arguments(decode, [1, 2, 3])
        return Encoding(Rule.USERS, genes, decode, penalty, *reads)
    given = {name: p.default for name, p in inspect.signature(decode).parameters.items()}
    repair = bool(given.get("repair", function is decoders.repaired_bits))
    reads_all = repair or function is decoders.weight_coding
    return Encoding(
        RULES[function],
        genes,
        decode,
        penalty,
        reads_profits=reads_all,
        reads_coefficients=reads_all,
        repair=repair,
        number=given.get("slope", given.get("gamma", 0.0)),
        utilities=decoders.log_utilities if reads_all else None,
    )


def encode(toolbox: base.Toolbox, problem: DynamicFitness) -> None:
    """Give `problem` the encoding of `toolbox`."""
    if encoding := encoding_of(toolbox):
        problem.encode(encoding)
    elif problem.decoding in ("bits", "wanted") and "bits" in _operators_for(toolbox):
        problem.genes = "bits"


def check_encoding(toolbox: base.Toolbox) -> None:
    """Raise InputError if the decoder, the penalty and the operators of `toolbox` do not suit."""
    for signature in (DECODE, PENALTY):
        if hasattr(toolbox, signature.alias):
            check_arguments(getattr(toolbox, signature.alias), signature)
    encoding = encoding_of(toolbox)
    for function in map(undecorated, vars(toolbox).values()):
        if getattr(function, "needs", Needs()).bits and not (encoding and encoding.genes == "bits"):
            raise InputError(
                f"{function.__name__} needs genes that are bits. Add "
                'toolbox.register("decode", decoders.bits), with decoders from `operators`'
            )
    for kind, name in _operators_for(toolbox).items():
        # Bits without a decoder have always run, as priorities, so they only get a remark.
        if (encoding.genes != kind) if encoding else kind == "permutation":
            raise InputError(
                f"{name} needs genes of the kind {kind!r}, but they are "
                f"{encoding.genes if encoding else 'reals'!r}. Add "
                f'toolbox.register("decode", decoders.{kind}), with decoders from `operators`'
            )


def remark_on_encoding(toolbox: base.Toolbox, population: Population, run: Run) -> None:
    """After a run of `toolbox` that ended with `population`, note what its encoding did."""
    problem = run.problem
    if hasattr(toolbox, "decode"):
        run.called |= problem.scorer.called
        run.remarks += problem.scorer.remarks
        if problem.lacks_feasible_sets:
            run.remark("found no feasible set in some environments, which count as profit 0")
    elif problem.decoding == "priorities" and not run.writes_back:
        is_binary = population.genes.size > 20 and np.isin(population.genes, (0, 1)).all()
        if "bits" in _operators_for(toolbox) or (is_binary and not aliases_on_items(toolbox)):
            run.remark(
                "treats its genes as bits, but they were decoded as random keys. For a binary "
                'algorithm, add toolbox.register("decode", decoders.bits), from `operators`'
            )
