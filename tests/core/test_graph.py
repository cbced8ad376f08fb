import networkx as nx
import numpy as np
import pytest

from multinet.core.graph import parts, reached


@pytest.mark.parametrize("seed", range(10))
def test_parts_and_reach_are_those_of_networkx(seed):
    rng = np.random.default_rng(seed)
    nodes, arcs = (
        rng.permutation(20).tolist(),
        [*map(tuple, rng.integers(20, size=(15, 2)).tolist())],
    )
    graph = nx.DiGraph(arcs)
    graph.add_nodes_from(nodes)

    in_order = (sorted(part, key=nodes.index) for part in nx.weakly_connected_components(graph))
    assert parts(nodes, arcs) == sorted(in_order, key=lambda part: nodes.index(part[0]))
    assert reached(arcs, [0, 1]) == {0, 1} | nx.descendants(graph, 0) | nx.descendants(graph, 1)
