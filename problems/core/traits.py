"""What a problem tells about itself, so that suitable algorithms can be chosen for it."""

from enum import Enum, auto
from typing import NamedTuple


class Structure(Enum):
    """What a solution means, and so what its moves and operators do."""

    UNKNOWN = auto()  # nothing is known beyond the space
    TOUR = auto()  # a cycle through all nodes
    GROUP_TOUR = auto()  # a cycle through one node of each group
    ROUTES = auto()  # several cycles from a depot, with limits on each
    SEQUENCE = auto()  # an order in which jobs pass all machines
    MACHINE_ORDERS = auto()  # an order of operations for each machine
    DUE_DATES = auto()  # the same, with a cost for each job that is late, or with rules such as shifts
    ASSIGNMENT = auto()  # things in places, with a cost for each pair
    HUBS = auto()  # a few chosen nodes, and one of them for each other node
    CUT = auto()  # two sides of a graph
    COLOURING = auto()  # a colour for each node
    COLOURING_ORDER = auto()  # an order in which nodes are coloured greedily
    PARTIAL_COLOURING = auto()  # a fixed number of colours, and a cost for each node without one
    CONFLICTS = auto()  # values for variables, of which some pairs are forbidden
    BINS = auto()  # a bin for each item
    SUBSET = auto()  # items under many sparse limits
    KNAPSACK = auto()  # items under a few dense limits
    KNAPSACKS = auto()  # the same, with an objective for each limit
    CODE = auto()  # words that lie far apart
    ATTRIBUTES = auto()  # a level for each of a few attributes, where every move affects all terms
    SUM_OF_TERMS = auto()  # labels whose cost is a sum over small groups of variables
    MODEL_LISTS = auto()  # a user's costs and rules on lists of items
    MODEL_VARIABLES = auto()  # the same on variables
    CONSTRAINED_REALS = auto()  # a few reals, whose best lies on the edge of narrow constraints


class Traits(NamedTuple):
    structure: Structure
    size: int  # the number that the work of a search grows with, such as the nodes of a graph
    dominated: bool = False  # whether a few large terms decide most of the cost
    local: bool = False  # whether variables interact only with those near them, as on a grid or a map
    dense: bool = False  # whether each variable interacts with a large share of the others
    reducible: bool = False  # whether most variables follow from the others, so that a part leaves them out
    plain: bool = False  # whether a fleet has one kind of vehicle, and no rules but capacity and time
    timed: bool = False  # whether a fleet's search follows the time along each route
