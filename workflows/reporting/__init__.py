"""From stored runs to tables, figures and the report. Internal.

It reads `workflows.storage` and runs nothing. pandas and Matplotlib are slow to import, so this
file imports nothing: take what you need from its module.

    results.load_results      a folder's runs, and their measures
    frames.load_table         the DataFrames of the Python API
    outputs.write_outputs     the CSV files and the figure in an experiment's own folder
    report.write_report       the page, with all its tables, figures and IOHprofiler files
    animation.animation       a GIF of a population on a landscape

They are built from:

    measures, ranking         errors and intervals; ranks and significance tests
    merging                   which folders are compared
    naming, caveats, finding  names of algorithms; notes under the tables; who leads, in words
    paper, claims             the paper's experiment; verdicts on its claims
    tables, formats           what the tables hold; a table as text, CSV, Markdown and LaTeX
    figures, diagrams, style  the course of the runs; other pictures; their layout and files
    trends                    a comparison's measure against severity and frequency
    ioh                       the runs for IOHanalyzer
"""
