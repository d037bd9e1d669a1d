"""The patterns of A·u = B·e as graphs: recursive order, blocks, cycles, and why a matrix is always singular.

Only the places of the zeros matter here. Each equation is first matched with a variable that it determines, and with a
shock of its own. Every other non-zero cell is then an arrow from one variable to another. The model is recursive if the
arrows form no cycle. Variables, equations and shocks count from 0.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import networkx as nx

from ...model import Structure
from ...model.syntax.pattern import Grid


@dataclass(frozen=True)
class Links:
    """Which variable moves which within the period, once each equation has been given its own variable."""

    edges: tuple[tuple[int, int], ...]
    """(from, to) for each coefficient of A by which one variable enters the equation of another."""
    shared: tuple[tuple[int, int], ...]
    """(from, to) for each cell of B by which the shock of one variable's equation enters that of another."""
    blocks: tuple[tuple[int, ...], ...]
    """Groups of variables that are determined together, in recursive order."""
    cycles: tuple[tuple[int, ...], ...]
    """One cycle in each block of several variables."""


def links(structure: Structure) -> Links:
    """The graph of a model's links within the period. Its blocks are the graph's strongly connected components.

    Derivations and figures show it, to explain which variables are determined together.
    """
    n = structure.n
    variable_of_equation = _matching(structure.A)
    shock_of_equation = _matching(structure.B)
    if len(variable_of_equation) < n or len(shock_of_equation) < n:  # a singular model is read along its diagonals
        variable_of_equation = shock_of_equation = {i: i for i in range(n)}
    variable_of_shock = {shock: variable_of_equation[i] for i, shock in shock_of_equation.items()}

    edges = []
    shared = []
    for i, j in product(range(n), repeat=2):
        if structure.A[i][j] and j != variable_of_equation[i]:
            edges.append((j, variable_of_equation[i]))
        if structure.B[i][j] and j != shock_of_equation[i]:
            shared.append((variable_of_shock[j], variable_of_equation[i]))
    graph = nx.DiGraph()
    graph.add_nodes_from(range(n))
    graph.add_edges_from(edges + shared)

    condensed = nx.condensation(graph)
    members = {node: tuple(sorted(condensed.nodes[node]["members"])) for node in condensed}
    blocks = tuple(members[node] for node in nx.lexicographical_topological_sort(condensed, members.get))
    cycles = []
    for block in blocks:
        if len(block) > 1:
            arrows = nx.find_cycle(graph.subgraph(block), block[0])
            cycles.append(tuple(start for start, _ in arrows))
    return Links(edges=tuple(edges), shared=tuple(shared), blocks=blocks, cycles=tuple(cycles))


def connected_groups(pairs: Iterable[tuple[int, int]]) -> list[list[int]]:
    """The groups that these pairs join, directly or through others: the connected components, each sorted.

    It turns pairs of shocks that rotate into each other into groups of shocks that can't be told apart.
    """
    return sorted(sorted(group) for group in nx.connected_components(nx.Graph(list(pairs))))


def crowded_rows(grid: Grid) -> tuple[list[int], list[int]] | None:
    """Rows of a pattern whose non-zero cells lie in fewer columns than there are rows, and those columns; or None.

    By Hall's theorem there are such rows exactly when the zeros alone make the matrix singular. They are collected from
    a row that a largest matching leaves out: its columns, the rows matched with those, their columns, and so on. They
    are shown to the user as the reason why A or B can never be inverted.
    """
    column_of_row = _matching(grid)
    unmatched = [i for i in range(len(grid)) if i not in column_of_row]
    if not unmatched:
        return None
    row_of_column = {j: i for i, j in column_of_row.items()}
    rows = [unmatched[0]]
    columns: list[int] = []
    for i in rows:  # the list grows on the way
        new_columns = [j for j, cell in enumerate(grid[i]) if cell and j not in columns]
        columns += new_columns
        rows += [row_of_column[j] for j in new_columns]
    return sorted(rows), sorted(columns)


def _matching(grid: Grid) -> dict[int, int]:
    """A largest matching of a square pattern's rows with distinct columns, through non-zero cells: the column by row.

    It is the diagonal, if that has no zero. For A it gives each equation its own variable, and for B its own shock. If
    a row is left out, the matrix is always singular.
    """
    n = len(grid)
    if all(grid[i][i] for i in range(n)):
        return {i: i for i in range(n)}
    # Rows are the nodes 0 … n − 1, and columns the nodes n … 2n − 1.
    graph = nx.Graph([(i, n + j) for i in range(n) for j in range(n) if grid[i][j]])
    partner = nx.bipartite.hopcroft_karp_matching(graph, [i for i in range(n) if i in graph])
    return {i: partner[i] - n for i in range(n) if i in partner}
