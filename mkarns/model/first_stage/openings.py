"""Opening costs: what a port pays once, in the stage in which it first buys anything."""

from typing import Any

import numpy as np
from scipy import sparse

from mkarns.model.arrays import Floats
from mkarns.model.custom import model_variable
from mkarns.model.sites import Sites


class Openings:
    """An opening is a stage and a port with an opening cost, in that order. `variable` is 1 at those that happen.

    `price` is what each costs, and `charge` what the objective counts of that.
    """

    def __init__(self, sites: Sites, costs: Floats, charges: Floats) -> None:
        """`costs` are by port. `charges` are by stage, for a dollar that is paid then."""
        shape = sites.shape
        self._sites, self.ports = sites, np.flatnonzero(costs * shape[2])
        self.price = np.tile(costs[self.ports], shape[0])
        self.charge = np.outer(charges, costs[self.ports]).ravel()
        self.stage = np.repeat(np.arange(shape[0]), len(self.ports))
        # By opening: the sites of its port in its stage.
        self.sites = sites.at_ports(np.arange(len(sites.sites)))[:, self.ports].reshape(len(self), shape[2])
        self.variable = (
            model_variable(len(self), integer=True, bounds=[0, 1], name="opened") if self else None
        )

    def __len__(self) -> int:
        return len(self.price)

    def of(self, plan: Floats, most: Floats) -> Floats:
        """The openings of a plan. A point with fractions gets the least that the rules would allow it."""
        owned = self._sites.at_ports(self._sites.owned(plan))[:, self.ports]
        if (plan == np.round(plan)).all():
            shares = owned > 0
        else:
            shares = np.minimum(owned / np.maximum(self._sites.at_ports(most)[:, self.ports], 1), 1)
        tree = self._sites.tree
        return tree.bought(tree.owned(shares.max(axis=2, initial=0), np.maximum)).ravel()

    def rules(self, units: Any, most: Floats) -> list[Any]:
        """A port owns units only once it is open, and opens once, in a stage in which it buys.

        `most` is by site: the most that can be owned there by then.
        """
        if self.variable is None:
            return []
        tree, assets = self._sites.tree, self._sites.shape[2]
        count, so_far = len(self.ports), sparse.csr_array(tree.paths.astype(float))
        at_the_end = np.arange(len(self)).reshape(-1, count)[tree.leaves].ravel()
        bought = units[self.sites.ravel()]
        owned = sparse.kron(so_far, sparse.eye_array(count * assets), "csr") @ bought
        is_open = sparse.kron(so_far, sparse.eye_array(count), "csr") @ self.variable
        at_port = sparse.kron(sparse.eye_array(len(self)), np.ones((1, assets)), "csr")
        room = sparse.diags_array(most[self.sites.ravel()]) @ at_port.T
        return [
            (owned <= room @ is_open).set_label("open_to_buy"),
            (self.variable <= at_port @ bought).set_label("buy_to_open"),
            (is_open[at_the_end] <= 1).set_label("open_once"),
        ]
