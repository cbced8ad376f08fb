"""Writes the model, as a search left it, to an LP, MPS or NL file for other solvers."""

import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from multinet.core.errors import InputError
from multinet.optimize.search import Search
from multinet.problem.exact import exact_model
from multinet.problem.relaxed import relaxed_model

_LINEAR_FORMATS = {".lp": "cpxlp", ".mps": "mps"}
SUFFIXES = (*_LINEAR_FORMATS, ".nl")
# CBC's LP reader takes 100 characters, and Pyomo adds a few of its own.
LONGEST_NAME = 85


def require_model_file(path: Path) -> None:
    """Checks the place before the run, so that no work is lost."""
    if path.suffix.lower() not in SUFFIXES:
        raise InputError.at(path, f"a model file must end in one of {', '.join(SUFFIXES)}")
    if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError.at(path, "cannot be written; name a file in a folder that exists")


def write_model_file(search: Search, path: Path) -> None:
    """A failure becomes a note, since the result is still wanted."""
    try:
        # A search keeps only the matrices, so their names are stated again.
        stated = relaxed_model(search.system, search.is_detailed)
        if contradictions := stated.contradictions:
            raise InputError.at(contradictions[0].element, contradictions[0].message)
        if not search.model.program.width:
            raise InputError.at("case", "it leaves nothing to decide")
        if path.suffix.lower() == ".nl":
            _write_exact(search, path)
        else:
            _write_linear(search, path, *stated.labels())
    except Exception as error:
        search.notes.append(f"The model was not written to {path}: {str(error) or repr(error)}.")


def _write_linear(search: Search, path: Path, columns: list[str], rows: list[str]) -> None:
    from multinet.solvers.pyomo_form import as_pyomo

    program, columns = search.relaxation.stated(columns)
    # The rows beyond the model's own enclose the nonlinear terms. Each is called by a column.
    called_by = abs(program.rows.matrix[len(rows) :]).sign().argmax(axis=1)
    rows += [f"piece.{columns[column]}" for column in np.ravel(called_by)]
    model = as_pyomo(program)
    members = [*model.x.values(), *model.rows.values(), model.objective]
    names = dict(zip(map(id, members), _names([*columns, *rows, "cost"]), strict=True))
    options = {"labeler": lambda member: names.get(id(member), member.name)}
    model.write(str(path), format=_LINEAR_FORMATS[path.suffix.lower()], io_options=options)


def _write_exact(search: Search, path: Path) -> None:
    """AMPL's solvers read the names from a .col and a .row file."""
    from multinet.solvers.pyomo_form import write_nl

    start = search.incumbent.best or search.incumbent.rejected
    if start is None and "heat" in search.system.site.networks:
        raise InputError.at("heat", "its equations need a flow pattern, and none was found")
    scope = exact_model(search.system, start.values if start else {}, free_binaries=True)
    scope.model.insist_on_equations("plug flow has no equations to write")
    written = write_nl(scope.model.program, scope.model.point, path)
    columns, rows = (
        _names(labels[at] for at in order)
        for labels, order in zip(scope.labels(), written, strict=True)
    )
    for suffix, names in ((".col", columns), (".row", [*rows, "cost"])):
        path.with_suffix(suffix).write_text("\n".join(names) + "\n", encoding="ascii")


def _names(labels: Iterable[str]) -> list[str]:
    """Makes the labels distinct, and keeps to the characters that every reader takes."""
    seen: Counter[str] = Counter()
    names = []
    for label in labels:
        name = re.sub(r"[^A-Za-z0-9.()]", "_", label)
        if len(name) > LONGEST_NAME:
            name = f"{name[: LONGEST_NAME // 2]}..{name[-LONGEST_NAME // 2 + 2 :]}"
        seen[name] += 1
        # No label has a # left, so a numbered name is no other's.
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names
