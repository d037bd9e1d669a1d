"""The patterns as graphs: recursive order, blocks, cycles, and why a matrix is always singular."""

from dataclasses import dataclass

import networkx as nx

from ...model import Structure
from ...model.syntax.pattern import Grid


@dataclass(frozen=True)
class Links:
    """Which variable moves which within the period, once each equation has been given its own variable."""

    edges: tuple[tuple[int, int], ...]
    """(from, to): a coefficient of A."""
    shared: tuple[tuple[int, int], ...]
    """(from, to): the shock of one variable's equation enters the other's, through B."""
    blocks: tuple[tuple[int, ...], ...]
    """Groups of variables that are determined together, in recursive order."""
    cycles: tuple[tuple[int, ...], ...]
    """One cycle in each block of several variables."""


def links(structure: Structure) -> Links:
    n = structure.n
    own, shock = _matching(structure.A), _matching(structure.B)
    if len(own) < n or len(shock) < n:
        own = shock = dict(enumerate(range(n)))
    owner = {j: own[i] for i, j in shock.items()}
    edges = [(j, own[i]) for i in range(n) for j in range(n) if structure.A[i][j] and j != own[i]]
    shared = [(owner[j], own[i]) for i in range(n) for j in range(n) if structure.B[i][j] and j != shock[i]]
    graph = nx.DiGraph()
    graph.add_nodes_from(range(n))
    graph.add_edges_from(edges + shared)
    condensed = nx.condensation(graph)
    members = {node: tuple(sorted(condensed.nodes[node]["members"])) for node in condensed}
    blocks = tuple(members[node] for node in nx.lexicographical_topological_sort(condensed, members.get))
    cycles = [nx.find_cycle(graph.subgraph(block), block[0]) for block in blocks if len(block) > 1]
    return Links(tuple(edges), tuple(shared), blocks, tuple(tuple(edge[0] for edge in cycle) for cycle in cycles))


def connected_groups(pairs: tuple[tuple[int, int], ...]) -> list[list[int]]:
    return sorted(sorted(group) for group in nx.connected_components(nx.Graph(list(pairs))))


def crowded_rows(grid: Grid) -> tuple[list[int], list[int]] | None:
    """Rows whose non-zero cells lie in fewer columns than there are rows (Hall's theorem), and those columns."""
    matched = _matching(grid)
    rows = [i for i in range(len(grid)) if i not in matched][:1]
    partner = {j: i for i, j in matched.items()}
    columns: list[int] = []
    for i in rows:
        new = [j for j, cell in enumerate(grid[i]) if cell and j not in columns]
        columns += new
        rows += [partner[j] for j in new]
    return (sorted(rows), sorted(columns)) if rows else None


def _matching(grid: Grid) -> dict[int, int]:
    """A non-zero column for as many rows as can have their own; the diagonal, if that will do."""
    n = len(grid)
    if all(grid[i][i] for i in range(n)):
        return dict(enumerate(range(n)))
    graph = nx.Graph([(i, n + j) for i in range(n) for j in range(n) if grid[i][j]])
    pairs = nx.bipartite.hopcroft_karp_matching(graph, [i for i in range(n) if i in graph])
    return {i: pairs[i] - n for i in range(n) if i in pairs}
