"""Fill in what the manual's pages take from elsewhere.

Between `<!-- table: NAME -->` and `<!-- end -->` stands results/published/PAGE/NAME.md, with a link
to its CSV file, and with `<!-- table: NAME: COLUMN, COLUMN -->` only those columns.
`<!-- reference: NAME -->` is made from the code, by the function of that name in generate.py.
"""

import argparse
import os
import re
import shutil
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PUBLISHED = ROOT / "results/published"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
GENERATED = re.compile(r"^(<!-- (table|reference): ([^\n]+) -->\n).*?^(<!-- end -->)", re.M | re.S)


def table(page: Path, name: str, columns: str = "") -> str:
    """A published table with its title and notes, cut down to the `columns` if any are named."""
    lines = (PUBLISHED / page.stem / f"{name}.md").read_text("utf-8").splitlines()
    data = Path(os.path.relpath(PUBLISHED / page.stem / f"{name}.csv", page.parent))
    lines[0] += f" ([CSV]({data.as_posix()}))"
    rows = {number: line[1:-1].split("|") for number, line in enumerate(lines) if line[:1] == "|"}
    if columns:
        headings = [cell.strip() for cell in rows[min(rows)]]
        if missing := set(columns.split(", ")) - set(headings):
            raise SystemExit(f"{name}.md has no column {missing.pop()!r}, only {headings}")
        kept = [headings.index(column) for column in columns.split(", ")]
        for number, cells in rows.items():
            lines[number] = f"|{'|'.join(cells[column] for column in kept)}|"
    return "\n".join(lines)


def tables_of(page: Path) -> list[str]:
    return re.findall(r"<!-- table: ([\w.-]+)", page.read_text("utf-8"))


def unpublished(page: Path) -> list[str]:
    """The tables that the page asks for, and that no command has written yet."""
    return [name for name in tables_of(page) if not (PUBLISHED / page.stem / f"{name}.md").exists()]


def updated(page: Path) -> str:
    """The page's text, with everything that is generated made anew."""

    def fill(found: re.Match[str]) -> str:
        start, kind, name, end = found.groups()
        if kind == "reference":
            from docs import generate

            text = getattr(generate, name)()
        elif name.partition(":")[0] in unpublished(page):
            return f"{start}{end}"
        else:
            text = table(page, *name.split(": ", 1))
        return f"{start}\n{text.strip()}\n\n{end}"

    return GENERATED.sub(fill, page.read_text("utf-8"))


def used_files() -> set[Path]:
    """The published files that the pages show or link to."""
    used = set()
    for page in PAGES:
        links = re.findall(r"results/published/([\w-]+/[\w.-]+\.\w+)", page.read_text("utf-8"))
        tables = (
            f"{page.stem}/{name}.{kind}" for name in tables_of(page) for kind in ("md", "csv")
        )
        used |= {PUBLISHED / file for file in (*links, *tables)}
    return used


def publish(folder: Path) -> None:
    """Copy what the pages use from a report or a benchmark's --out, and drop what none uses."""
    made = {
        file.name: file for part in ("*.*", "tables/*", "figures/*") for file in folder.glob(part)
    }
    used = used_files()
    if not (renewed := sorted(file for file in used if file.name in made)):
        raise SystemExit(f"{folder}: found no table or figure that a page uses")
    for file in renewed:
        file.parent.mkdir(exist_ok=True)
        shutil.copyfile(made[file.name], file)
    for file in set(PUBLISHED.glob("*/*")) - used:
        file.unlink()
    print(f"Renewed: {' '.join(dict.fromkeys(file.stem for file in renewed))}")


if __name__ == "__main__":
    sys.path.insert(0, str(ROOT))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", metavar="PAGE", type=Path, nargs="*", help="default: all")
    parser.add_argument("--publish", metavar="DIR", type=Path, help=publish.__doc__)
    options = parser.parse_args()
    if options.publish:
        publish(options.publish)
    for page in options.pages or PAGES:
        if (text := updated(page)) != page.read_text("utf-8"):
            page.write_text(text, "utf-8")
            print(f"updated {page}")
        if missing := unpublished(page):
            print(
                f"{page} awaits these tables in results/published/{page.stem}: {' '.join(missing)}"
            )
