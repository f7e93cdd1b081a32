"""The edges of a region that fails. A design works if it lies inside all of them.

The best design often lies in a corner where several edges meet, which one smooth surface would cut off. So each
failure is put down to one edge, and each edge is a smooth piece with its failures above 0 and all successes below.
"""

import numpy as np
from scipy.special import log_ndtr

from cnrga_cli.arrays import Booleans, Floats
from cnrga_cli.cnrbo.models.taylor_model import Prior, Sites, TaylorModel

#: An edge is taken to be nearly flat. The blur keeps distant evaluations from fixing it too firmly.
PRIOR = Prior(bend=0.5, blur=0.03)
#: A failure gets an edge of its own unless a known one explains it this many times as well.
NEW_EDGE_ODDS = 1.5
MOST_EDGES = 12
#: Of expectation propagation, in each fit of an edge.
SWEEPS = 3
#: In each step this many failures may go over to another edge.
MOVES = 3
#: Once in this many steps all failures are put down afresh, since single moves do not undo a wrong grouping.
REGROUP_EVERY = 8
#: The edge that no failure has shown yet. It makes a design less sure, the further it lies from the successes.
UNSEEN = 0
NO_EDGE = -1


class Edges:
    """Models of the edges of a failing region.

    It keeps each failure's edge, and the edges' sites, from step to step.
    """

    def __init__(self) -> None:
        self._fits = 0
        #: For each evaluation of the last fit, by its arrival: its place among the rows.
        self._places: dict[float, int] = {}
        #: For each of those rows, its edge.
        self._owners = np.empty(0, int)
        self._sites = {UNSEEN: Sites.blank(0)}

    def fit(self, arrivals: Floats, offsets: Floats, has_failed: Booleans) -> list[TaylorModel]:
        """Fit the edges to rows that are sorted nearest first."""
        self._carry_over(arrivals)
        edges = {edge: self._piece(edge, offsets, has_failed, SWEEPS) for edge in self._sites}

        def put_down(row: int, edge: int) -> None:
            former = int(self._owners[row])
            if edge == UNSEEN:
                edge = max(edges) + 1
                self._sites[edge] = Sites(*np.array(self._sites[UNSEEN]))
            self._owners[row] = edge
            edges[edge] = self._piece(edge, offsets, has_failed, 2 * SWEEPS)
            if former in self._owners and former != NO_EDGE:
                edges[former] = self._piece(former, offsets, has_failed, SWEEPS)
            elif former != NO_EDGE:
                del edges[former], self._sites[former]

        for row in np.flatnonzero(has_failed & (self._owners == NO_EDGE)).tolist():
            put_down(row, [*edges][self._log_odds(edges)[:, row].argmax()])
        may_move = has_failed.copy()
        for _ in range(MOVES):
            odds = self._log_odds(edges)
            present = np.where(np.equal.outer([*edges], self._owners), odds, -np.inf).max(axis=0)
            gains = np.where(may_move, odds.max(axis=0) - present, 0)
            if not gains[row := int(gains.argmax())] > 0:
                break
            may_move[row] = False
            put_down(row, [*edges][odds[:, row].argmax()])
        return [*edges.values()]

    def _carry_over(self, arrivals: Floats) -> None:
        """Keep what is known of the rows that were in the last fit. A new row has no site and no edge."""
        self._fits += 1
        places = [self._places.get(arrival, -1) for arrival in arrivals.tolist()]
        self._places = {arrival: place for place, arrival in enumerate(arrivals.tolist())}
        self._owners = np.append(self._owners, NO_EDGE)[places]
        if self._fits % REGROUP_EVERY == 0:
            self._owners[:] = NO_EDGE
        self._sites = {
            edge: Sites(*np.pad(sites, [(0, 0), (0, 1)])[:, places])
            for edge, sites in self._sites.items()
            if edge == UNSEEN or edge in self._owners
        }

    def _piece(self, edge: int, offsets: Floats, has_failed: Booleans, sweeps: int) -> TaylorModel:
        is_own = self._owners == edge
        signs = np.where(is_own, 1.0, -1.0)
        # Another edge's failure may lie on either side of this one.
        signs[has_failed & ~is_own] = np.nan
        piece = TaylorModel.fit(PRIOR, offsets, np.zeros(len(offsets)), signs, self._sites[edge], sweeps)
        self._sites[edge] = piece.sites
        return piece

    def _log_odds(self, edges: dict[int, TaylorModel]) -> Floats:
        """Return how well each edge explains a failure in each row, judged by the other rows, with
        shape (edges, rows).
        """
        odds = np.array([log_ndtr(piece.means / piece.deviations) for piece in edges.values()])
        is_own = np.equal.outer([*edges], self._owners)
        is_alone = is_own & (is_own.sum(axis=1, keepdims=True) == 1)
        odds[is_alone] += np.log(NEW_EDGE_ODDS)
        odds[UNSEEN] += np.log(NEW_EDGE_ODDS)
        odds[UNSEEN, is_alone.any(axis=0) | (len(edges) > MOST_EDGES)] = -np.inf
        return odds
