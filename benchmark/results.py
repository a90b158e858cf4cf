"""Tables of figures, kept as one JSON file a section so that separate runs add up."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

VERSION = 1


@dataclass
class Table:
    """Figures with their method. A cell is text, a number or None."""

    title: str
    method: str
    columns: list[str]
    """A name may end in ``:N`` to show N decimals, rather than two."""
    keys: int = 1
    """How many cells at its start identify a row. A later row replaces its equal; with 0, a table replaces all."""
    rows: list[list[Any]] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)
    """For each row: when, at which commit and on what it was measured."""

    def add(self, *cells: Any) -> None:
        if len(cells) != len(self.columns):
            raise ValueError(f"{self.title}: {len(cells)} cells for {len(self.columns)} columns")
        self.rows.append([cell.item() if hasattr(cell, "item") else cell for cell in cells])

    @property
    def names(self) -> list[str]:
        return [_split(column)[0] for column in self.columns]

    def records(self) -> list[dict[str, Any]]:
        return [dict(zip(self.names, row, strict=True)) for row in self.rows]

    def update(self, newer: "Table") -> "Table":
        """The newer table, with the rows of this one that it lacks, if both were measured in the same way."""
        if not newer.keys or (self.method, self.columns) != (newer.method, newer.columns):
            return newer
        pairs = [pair for table in (self, newer) for pair in zip(table.rows, table.runs, strict=True)]
        kept = {tuple(row[: newer.keys]): (row, run) for row, run in pairs}.values()
        return Table(self.title, self.method, self.columns, newer.keys, [row for row, _ in kept], [r for _, r in kept])

    def markdown(self) -> str:
        def text(cell: Any, column: str) -> str:
            return f"{cell:.{_split(column)[1]}f}" if isinstance(cell, float) else "" if cell is None else str(cell)

        lines = [self.names, ["---"] * len(self.columns), *(list(map(text, row, self.columns)) for row in self.rows)]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        return f"### {self.title}\n\n{self.method}\n\n{grid}\n\nMeasured: {'; '.join(dict.fromkeys(self.runs))}\n"


def _split(column: str) -> tuple[str, int]:
    name, _, decimals = column.rpartition(":")
    return (name, int(decimals)) if name and decimals.isdigit() else (column, 2)


def load(folder: Path, section: str) -> dict[str, Table]:
    """A section's kept tables, by title."""
    path = folder / f"{section}.json"
    stored = json.loads(path.read_text()) if path.is_file() else {}
    return {table["title"]: Table(**table) for table in stored["tables"]} if stored.get("version") == VERSION else {}


def keep(folder: Path, section: str, table: Table) -> None:
    """Merge a table into its section's file, and write results.md anew from all the files."""
    tables = load(folder, section)
    tables[table.title] = tables[table.title].update(table) if table.title in tables else table
    draft = folder / f"{section}.draft"
    draft.write_text(json.dumps({"version": VERSION, "tables": list(map(asdict, tables.values()))}, indent=1))
    draft.replace(folder / f"{section}.json")
    pages = [
        f"## {path.stem}\n\n" + "\n".join(each.markdown() for each in load(folder, path.stem).values())
        for path in sorted(folder.glob("*.json"))
    ]
    (folder / "results.md").write_text("\n".join(pages))
