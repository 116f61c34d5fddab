"""Extra trees (Geurts, Ernst and Wehenkel, 2006) as plain arrays, used only to say which cases share a leaf."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from cbr.engine.matcher import Arrays
from cbr.engine.scan import run_starts, stable_order
from signals.arrays import Floats, Ints
from signals.parallel import in_order

_SMALLEST_SPLIT = 6
_STEPS_BETWEEN_CHECKS = 6
_ROWS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees in one row. Node i leads to `children[2 * i]` or the next; a leaf, to itself."""

    arrays: Arrays

    def leaves(self, table: Floats) -> Ints:
        """A row per row of `table`, a column per tree."""
        starts = range(0, len(table), _ROWS_AT_ONCE)
        return np.concatenate([self._descend(table[start : start + _ROWS_AT_ONCE]) for start in starts])

    def first(self, trees: int) -> "Forest":
        """The forest of only so many trees."""
        return Forest({**self.arrays, "roots": self.arrays["roots"][:trees]})

    def shared_questions(self, pair: Floats) -> Floats:
        """Each column's share of the questions that two rows answer alike before their paths part."""
        columns, cuts, children = (self.arrays[name] for name in ("columns", "cuts", "children"))
        nodes, asked = self.arrays["roots"], np.zeros(pair.shape[1])
        while len(nodes):
            right = pair[:, columns[nodes]] > cuts[nodes]
            together = (right[0] == right[1]) & (children[2 * nodes] != nodes)
            asked += np.bincount(columns[nodes[together]], minlength=len(asked))
            nodes = children[2 * nodes + right[0]][together]
        return asked / max(asked.sum(), 1)

    def _descend(self, table: Floats) -> Ints:
        roots, columns, cuts, children = (
            self.arrays[name] for name in ("roots", "columns", "cuts", "children")
        )
        # Tree by tree, so that the nodes in use stay in the cache.
        reached = np.repeat(roots, len(table))
        row_starts = np.tile(np.arange(len(table)) * table.shape[1], len(roots))
        nodes, moving, values = reached.astype(np.intp), np.arange(len(reached)), table.ravel()
        while len(nodes):
            for _ in range(_STEPS_BETWEEN_CHECKS):
                right = values.take(row_starts + columns.take(nodes)) > cuts.take(nodes)
                nodes = children.take(nodes + nodes + right).astype(np.intp)  # or each `take` converts them
            reached[moving] = nodes
            inner = np.flatnonzero(children.take(nodes + nodes) != nodes)
            nodes, moving, row_starts = nodes[inner], moving[inner], row_starts[inner]
        return reached.reshape(len(roots), len(table)).T.astype(np.int32)


def grow_forest(
    table: Floats, labels: Ints, trees: int, rng: np.random.Generator, finer: Ints | None = None
) -> Forest:
    """Trees that part `labels`, and then, where one label is left, the `finer` classes within it."""
    from sklearn import config_context
    from sklearn.tree import ExtraTreeClassifier

    # A tree stops where one class is left, and a new case would be lost among the thousands in such a leaf.
    # Almost weightless copies under a class of their own keep it splitting, at random, until leaves are small.
    copied = rng.permutation(len(table))[: len(table) // 4]
    rows = np.asfortranarray(np.concatenate([table, table[copied]]), dtype=np.float32)
    targets = np.concatenate([labels, np.full(len(copied), -1) if finer is None else -1 - finer[copied]])
    weights = np.where(targets < 0, 1e-3, 1.0)
    tried = max(1, round(1.5 * np.sqrt(table.shape[1])))

    def grow(seed: int) -> Any:
        tree = ExtraTreeClassifier(
            max_features=min(tried, table.shape[1]), min_samples_split=_SMALLEST_SPLIT, random_state=seed
        )
        with config_context(skip_parameter_validation=True):
            return tree.fit(rows, targets, weights, check_input=False).tree_

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The number of unique classes")
        grown = list(in_order(grow, rng.integers(2**31, size=trees).tolist()))
    roots = np.cumsum([0] + [tree.node_count for tree in grown[:-1]])
    children = []
    for root, tree in zip(roots, grown, strict=True):
        pairs = np.column_stack([tree.children_left, tree.children_right])
        children.append(root + np.where(pairs < 0, np.arange(len(pairs))[:, None], pairs))
    return Forest(
        {
            "roots": roots,
            "columns": np.concatenate([tree.feature for tree in grown]).clip(0).astype(np.int32),
            "cuts": np.concatenate([tree.threshold for tree in grown]).astype(np.float32),
            "children": np.concatenate(children).ravel().astype(np.int32),
        }
    )


def list_by_leaf(leaves: Ints) -> Arrays:
    """The cases of each occupied leaf: those of `leaves[i]` are `members[leaf_starts[i] : leaf_starts[i + 1]]`."""
    count, trees = leaves.shape
    members, occupied, starts = np.empty((trees, count), np.int32), [], []
    for tree in range(trees):
        column = np.ascontiguousarray(leaves[:, tree])
        members[tree] = stable_order(column)
        ordered = column[members[tree]]
        firsts = run_starts(ordered)
        occupied.append(ordered[firsts])
        starts.append(firsts + tree * count)
    return {
        "leaves": np.concatenate(occupied),
        "leaf_starts": np.concatenate([*starts, [trees * count]]),
        "members": members.ravel(),
    }


def leaf_mates(leaves: Ints, block: Arrays) -> tuple[Ints, Ints]:
    """Every pairing of an entry of the flattened `leaves` with a case of the block in that leaf."""
    return leaf_delegates(leaves, block, len(block["members"]))[:2]


def leaf_delegates(leaves: Ints, block: Arrays, most: int) -> tuple[Ints, Ints, Floats]:
    """As `leaf_mates`, with `most` cases spread evenly over a larger leaf, and how many cases each stands for."""
    wanted, occupied = leaves.ravel(), block["leaves"]
    # Searched tree by tree, so that the leaves in use stay in the cache.
    found = np.minimum(np.searchsorted(occupied, leaves.T).T.ravel(), len(occupied) - 1)
    starts = block["leaf_starts"][found]
    sizes = (block["leaf_starts"][found + 1] - starts) * (occupied[found] == wanted)
    taken = np.minimum(sizes, most)
    entries = np.repeat(np.arange(len(wanted)), taken)
    strides = np.repeat(sizes / np.maximum(taken, 1), taken)
    turns = np.arange(len(entries)) - np.repeat(taken.cumsum() - taken - 0.5, taken)
    return entries, block["members"].take(np.repeat(starts, taken) + (turns * strides).astype(int)), strides
