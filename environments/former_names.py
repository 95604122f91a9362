"""What a release offered under another name, or in another module.

Programs and pickles of every release find it by these tables, which `importing` serves.
"""

import pkgutil

DISSOLVED = "environments.runtime"  # a package whose modules have all moved
MOVED = {
    "environments.changes": "environments.knapsack.changes",
    "environments.columns": "environments.files.numerals",
    "environments.compiling": "environments.kernels.compiling",
    "environments.decoder": "environments.knapsack.decoder",
    "environments.download": "environments.files.download",
    "environments.exact": "environments.optima.exact",
    "environments.files.columns": "environments.files.numerals",
    "environments.grids": "environments.files.grids",
    "environments.knapsack.family": "environments.instances.knapsacks",
    "environments.knapsack.own_changes": "environments.knapsack.changes",
    "environments.lanes": "environments.kernels.simd",
    "environments.numerals": "environments.files.numerals",
    "environments.optima.conflict": "environments.optima.exact",
    "environments.optima.doubts": "environments.optima.cache",
    "environments.optima.reference": "environments.optima.schedule",
    "environments.orlib": "environments.files.orlib",
    "environments.packing": "environments.knapsack.packing",
    "environments.relaxation": "environments.optima.relaxation",
    "environments.runtime.compiling": "environments.kernels.compiling",
    "environments.runtime.fingerprints": "environments.user_code.fingerprints",
    "environments.runtime.former_names": "environments.importing",
    "environments.runtime.generator": "environments.kernels.generator",
    "environments.runtime.guards": "environments.acceleration.guards",
    "environments.runtime.isolation": "environments.user_code.isolation",
    "environments.runtime.lanes": "environments.kernels.simd",
    "environments.runtime.loading": "environments.user_code.loading",
    "environments.runtime.observing": "environments.user_code.observing",
    "environments.runtime.pinning": "environments.kernels.pinning",
    "environments.runtime.pointers": "environments.kernels.pointers",
    "environments.runtime.reading": "environments.user_code.reading",
    "environments.runtime.restoring": "environments.user_code.restoring",
    "environments.runtime.seeding": "environments.user_code.seeding",
    "environments.runtime.simd": "environments.kernels.simd",
    "environments.runtime.sources": "environments.sources",
    "environments.runtime.storage": "environments.storage",
    "environments.runtime.translation": "environments.acceleration.translation",
    "environments.runtime.user_functions": "environments.user_code.functions",
    "environments.tables": "environments.files.tables",
    "environments.text": "environments.files.text",
    "operators.adapter": "operators.calling.adapter",
    "operators.encoding": "operators.calling.encoding",
    "operators.guide": "operators.tracking.reduced_costs",
    "operators.optimisers": "operators.calling.optimisers",
    "operators.repair": "operators.tracking.repair",
    "operators.results": "operators.calling.returns",
    "operators.stock": "operators.calling.deap_operators",
    "workflows.delegate": "workflows.conducting",
    "workflows.reporting.gathering": "workflows.reporting.merging",
    "workflows.reporting.item_map": "workflows.reporting.diagrams",
    "workflows.reporting.latex": "workflows.reporting.formats",
    "workflows.reporting.lineup": "workflows.reporting.results",
    "workflows.reporting.page": "workflows.reporting.report",
    "workflows.reporting.scenarios": "workflows.reporting.figures",
    "workflows.reporting.sections": "workflows.reporting.report",
    "workflows.reporting.standard": "workflows.reporting.tables",
    "workflows.running.catalogue": "workflows.planning.catalogue",
    "workflows.running.command": "workflows.commands.script",
    "workflows.running.delegating": "workflows.conducting",
    "workflows.running.designs": "workflows.planning.designs",
    "workflows.running.experiment": "workflows.conducting",
    "workflows.running.flags": "workflows.commands.flags",
    "workflows.running.idle_flags": "workflows.planning.notices",
    "workflows.running.inputs": "workflows.planning.sequences",
    "workflows.running.labels": "workflows.planning.catalogue",
    "workflows.running.launching": "workflows.cli",
    "workflows.running.plan": "workflows.planning.plan",
    "workflows.running.pool": "workflows.parallel.scoop_pool",
    "workflows.running.progress": "workflows.parallel.progress",
    "workflows.running.ranges": "environments.ranges",
    "workflows.running.registrations": "operators.calling.registrations",
    "workflows.running.result": "workflows.result",
    "workflows.running.sending": "workflows.planning.sending",
    "workflows.running.sequences": "workflows.planning.sequences",
    "workflows.running.specification": "workflows.planning.experiment",
    "workflows.running.store": "workflows.storage",
    "workflows.running.table_flags": "environments.files.options",
    "workflows.running.upgrades": "workflows.running.reuse",
    "workflows.solving.episodes": "workflows.solving.evolution",
    "workflows.solving.keywords": "workflows.solving.arguments",
    "workflows.solving.ruled": "workflows.solving.rule_search",
    "workflows.solving.search": "environments.optima.schedule",
    "workflows.solving.states": "workflows.solving.arguments",
}
# For a module, where its former members are now. A name before = is the former one.
MOVED_OUT = {
    "environments.family": "environments.instances:family_named,family_of",
    "environments.files.options": "environments.files.reading:table_options",
    "environments.files.text": "environments.names:name_key,tidy",
    "environments.kernels.generator": "environments.acceleration.draws:Draws,compiled_generator",
    "environments.knapsack": "environments.arrays:Floats,Integers,fingerprint_arrays",
    "environments.knapsack.encoded": "environments.encoding:Encoding",
    "environments.knapsack.packing": "environments.kernels.simd:copy",
    "environments.knapsack.scorers": "environments.knapsack.problem:Coefficients",
    "environments.referee": "environments.knapsack.decoder:evaluate_items",
    "environments.sources": "environments.user_code.loading:load_module,loading",
    "environments.user_code.isolation": "environments.own_code:is_outdated",
    "operators.calling.returns": "operators.toolbox:is_ours",
    "operators.responses": "operators.responses:share_of=count_of",
    "workflows.commands.script": "workflows.commands.flags:number",
    "workflows.conducting": "workflows.conducting:conduct_alone=run_experiment,"
    "conduct_study=run_study,perform_call=run_from_python",
    "workflows.planning.designs": "workflows.planning.notices:note_idle=warn_of_unused_settings",
    "workflows.planning.notices": "workflows.planning.notices:note_idle=warn_of_unused_settings,"
    "note_idle_flags=warn_of_unused_flags",
    "workflows.running.tasks": "workflows.running.tasks:Sequence=SentSequence",
}


def former_member(module: str, name: str) -> object:
    """Find the member that `module` once had under this `name`, as the module's `__getattr__`."""
    place, _, members = MOVED_OUT.get(module, "").partition(":")
    for member in members.split(","):
        if member.partition("=")[0] == name:
            return pkgutil.resolve_name(f"{place}:{member.rpartition('=')[2]}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")
