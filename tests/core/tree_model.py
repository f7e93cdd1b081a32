"""The archive's tree as its description reads, with no shortcuts: the answer that the compiled one is held to."""


class Node:
    def __init__(self, point, stamp, parent=None):
        self.point, self.stamp, self.parent, self.children = point, stamp, parent, None

    def side(self, x):
        return int(x[self.dimension] >= self.middle)


class Model:
    def __init__(self, bounds, threshold, overlap=True):
        self.bounds, self.threshold, self.overlap = bounds, threshold, overlap
        self.root, self.leaves, self.clock = None, {}, 0
        self.to_prune, self.list_lengths = [], []

    def find(self, x):
        """The leaf, and its mutation interval on every dimension."""
        node, intervals = self.root, [list(pair) for pair in self.bounds]
        while node.children:
            interval = intervals[node.dimension]
            if node.side(x):
                interval[0] = max(interval[0], node.a if self.overlap else node.middle)
            else:
                interval[1] = min(interval[1], node.b if self.overlap else node.middle)
            node = node.children[node.side(x)]
        return node, intervals

    def prunable(self):
        return [leaf for leaf in self.leaves.values() if leaf.parent and leaf.point != leaf.parent.point]

    def prune(self, chosen=None):
        """By LRU, or the point `chosen`, which must be on the list."""
        self.to_prune = [leaf for leaf in self.to_prune if not leaf.children]
        if not self.to_prune:
            self.to_prune = sorted(self.prunable(), key=lambda leaf: leaf.stamp)
            self.list_lengths.append(len(self.to_prune))
        self.remove(self.to_prune.pop(0 if chosen is None else [leaf.point for leaf in self.to_prune].index(chosen)))

    def depth(self, node):
        return 1 + self.depth(node.parent) if node.parent else 0

    def remove(self, leaf):
        parent = leaf.parent
        (sibling,) = (child for child in parent.children if child is not leaf)
        sibling.parent = parent.parent
        if not sibling.children:
            sibling.stamp = parent.stamp
        if parent.parent:
            parent.parent.children[parent.parent.children.index(parent)] = sibling
        else:
            self.root = sibling
        del self.leaves[leaf.point]

    def insert(self, x, chosen=None):
        if len(self.leaves) == self.threshold:
            self.prune(chosen)
        self.clock += 1
        if self.root is None:
            self.root = self.leaves[x] = Node(x, self.clock)
            return
        node = self.root
        while node.children:
            node = node.children[node.side(x)]
        gaps = [abs(p - q) for p, q in zip(x, node.point, strict=True)]
        assert max(gaps) > 0, "a point was stored twice"
        node.dimension = gaps.index(max(gaps))
        node.a, node.b = sorted((x[node.dimension], node.point[node.dimension]))
        node.middle = (node.a + node.b) / 2 if (node.a + node.b) / 2 > node.a else node.b
        pair = sorted((x, node.point), key=lambda point: point[node.dimension])
        node.children = [Node(point, self.clock, node) for point in pair]
        self.leaves.update({child.point: child for child in node.children})


class DescentModel(Model):
    """R without a list, as section 3.1.2 of the paper first describes it. `flip` gives 0 for the low side, or 1."""

    def __init__(self, bounds, threshold, flip):
        super().__init__(bounds, threshold)
        self.flip = flip

    def prune(self, chosen=None):
        node = self.root
        while True:
            while node.children:
                node = node.children[self.flip()]
            if node in self.prunable():
                return self.remove(node)
            (node,) = (child for child in node.parent.children if child is not node)


class RuleModel(Model):
    """`order` takes the prunable leaves, the least recently used first, and gives those to prune."""

    def __init__(self, bounds, threshold, overlap, order):
        super().__init__(bounds, threshold, overlap)
        self.order = order

    def prune(self, chosen=None):
        self.to_prune = [leaf for leaf in self.to_prune if not leaf.children]
        if not self.to_prune:
            self.to_prune = self.order(sorted(self.prunable(), key=lambda leaf: leaf.stamp))
            self.list_lengths.append(len(self.to_prune))
        self.remove(self.to_prune.pop(0))
