"""A small valid file of each format that islands reads, for the fuzzer to damage."""

from typing import Any, NamedTuple


class Sample(NamedTuple):
    """Several `tables` are the sheets of a workbook, or else a CSV file and the files that its options name."""

    text: str = ""
    options: dict[str, Any] = {}  # noqa: RUF012
    tables: dict[str, str] = {}  # noqa: RUF012


_NODES = "DIMENSION : 4\nEDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 30 0\n3 30 40\n4 0 40\n"
_DEMANDS = "DEMAND_SECTION\n1 0\n2 2\n3 1\n4 2\nDEPOT_SECTION\n1\n-1\n"
_WINDOWS = "TIME_WINDOW_SECTION\n1 0 400\n2 10 90\n3 0 180\n4 0 190\nSERVICE_TIME_SECTION\n1 0\n2 5\n3 5\n4 5\n"
_MIXED = (
    "CAPACITY_SECTION\n1 4\n2 6\nVEHICLES_DEPOT_SECTION\n1 1\n2 1\nVEHICLES_FIXED_COST_SECTION\n1 10\n2 20\n"
    "BACKHAUL_SECTION\n1 0\n2 0\n3 1\n4 0\nPRIZE_SECTION\n1 0\n2 50\n3 0\n4 70\n"
)
_MATRIX = "TYPE: {}\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}\nEOF\n"
_DIMACS = "c a path\np edge 4 3\ne 1 2\ne 2 3\ne 3 4\n"
_FLOW = "3 2\n0 5 1 2\n0 1 1 6\n0 4 1 3\n"
_SACK = "=\nknapsack {0}:\n capacity: +9\n item 1:\n  weight: +{0}\n  profit: +5\n"
_ORDERS = (
    "name,x (km),y (km),weight (kg),volume (m3),pickup weight (kg),ready,due,penalty\nNorth,0,0,,,,7:00,18:00,\n"
    "South,0,40,,,,7:00,18:00,\nMill,30,0,400,2,100,9:00,11:00,\nQuay,30,40,300,5,,7:00,9:30,25\n"
)
_VEHICLES = (
    "vehicle,count,depot,end,weight (t),volume (m3),fixed cost,cost per km,shift start,shift end,max hours\n"
    "Van,2,North,,0.5,4,20,0.5,8:00,16:00,6\nTruck,1,South,open,3,20,60,1,,,\n"
)
_VISITS = (
    "name,latitude,longitude,demand,ready,due,service (min),phone\nDepot,52.37,4.9,,8:00,17:00,,\n"
    "Mill,52.09,5.12,4,9:00,11:00,15,555 0101\nQuay,51.92,4.48,3,,,20,555 0102\n"
)
_JOBS = (
    "job,operation,machine,time (min),release,due,weight\nDoor,cut,Saw,20,8:00,9:00,2\nDoor,shape,Mill,30,,,\n"
    "Door,shape,Lathe,45,,,\nDesk,shape,Mill,40,8:10,8:45,\nDesk,trim,Saw,15,,,\n"
)
_DISTANCES = ",Depot,Mill,Quay,demand\nDepot,0,42,75,0\nMill,44,0,58,4\nQuay,73,60,0,3\n"
_TIMES = "minutes,Depot,Mill,Quay\nDepot,0,42,75\nMill,44,0,58\nQuay,73,60,0\n"

SAMPLES = {
    "tsp": Sample(f"NAME : four\nTYPE : TSP\n{_NODES}EOF\n"),
    "geo": Sample(_NODES.replace("EUC_2D", "GEO"), {"traffic": 0.5}),
    "atsp": Sample(_MATRIX.format("ATSP", "FULL_MATRIX", "0 1 2\n3 0 4\n5 6 0")),
    "triangle": Sample(_MATRIX.format("TSP", "LOWER_DIAG_ROW", "0\n3 0\n5 6 0")),
    "gtsp": Sample(f"TYPE : GTSP\nGTSP_SETS : 3\n{_NODES}GTSP_SET_SECTION\n1 1 -1\n2 2 4 -1\n3 3 -1\nEOF\n"),
    "cvrp": Sample(f"TYPE : CVRP\nCAPACITY : 4\nDISTANCE : 130\nSERVICE_TIME : 5\n{_NODES}{_DEMANDS}EOF\n"),
    "trips": Sample(f"TYPE : CVRP\nCAPACITY : 4\nVEHICLES : 2\n{_NODES}{_DEMANDS}", {"objective": "arrivals"}),
    "vrptw": Sample(f"TYPE : VRPTW\nVEHICLES : 2\nSCALE : 10\nCAPACITY : 4\n{_NODES}{_WINDOWS}{_DEMANDS}EOF\n"),
    "mixed-fleet": Sample(f"TYPE : HFVRP\nVEHICLES : 2\n{_NODES}{_MIXED}{_DEMANDS}EOF\n"),
    "solomon": Sample(
        "C1\n\nVEHICLE\nNUMBER CAPACITY\n2 4\n\nCUSTOMER\n"
        "CUST NO. XCOORD. YCOORD. DEMAND READY TIME DUE DATE SERVICE TIME\n"
        "0 0 0 0 0 200 0\n1 30 0 2 0 40 5\n2 30 40 2 0 80 5\n"
    ),
    "orienteering": Sample("4 1 2 1\n0 200\n0 0 0 0 0 0 0 0 130\n1 30 0 5 7 1 1 1 0 40\n2 30 40 5 8 1 2 1 2 0 80\n"),
    "qap": Sample("3\n\n1 2 3\n4 5 6\n7 8 9\n\n0 1 5\n2 3 1\n7 1 2\n"),
    "flow-shop": Sample(_FLOW),
    "flow-table": Sample("3 2\n5 1 4\n2 6 3\n", {"objective": "flowtime"}),
    "taillard": Sample("number of jobs, number of machines, seed :\n3 2 1 0 0\nprocessing times :\n5 1 4\n2 6 3\n"),
    "shops": Sample(f"Prose.\n+++\ninstance one\n+++\nA shop\n{_FLOW}+++ END +++\n", {"instance": "one"}),
    "job-shop": Sample("# two jobs\n2 3\n0 5 1 2 2 6\n2 1 0 6 1 3\n"),
    "job-matrices": Sample("Nb of jobs, Nb of Machines\n2 3 1 1 14 14\nTimes\n5 2 6\n1 6 3\nMachines\n1 2 3\n3 1 2\n"),
    "flexible-shop": Sample("2 2 1.5\n2 2 1 3 2 4 1 2 5\n2 1 1 2 2 1 6 2 1\n"),
    "gset": Sample("5 4\n1 2 1\n2 3 -2\n3 4 4\n1 5 8\n"),
    "edge-list": Sample("0 1\n1 2\n2 3\n3 4\n", {"type": "coloring"}),
    "dimacs": Sample(_DIMACS),
    "registers": Sample(_DIMACS + "n 2 7\n", {"type": "registers", "registers": 2}),
    "qbsolv": Sample("c three bits\np qubo 0 3 2 2\n0 0 -1\n2 2 1.5\n0 1 2\n1 2 -3\n"),
    "dimod": Sample("# vartype=SPIN\n0 0 -1\n0 1 2\n1 2 -3\n"),
    "terms": Sample("3 3\n1 1 -5\n1 2 3\n2 3 6\n", {"type": "qubo", "goal": "max", "pairs": "twice"}),
    "csp": Sample("0 1: (0 0) (1 1)\n1 2: (0 1) (2 1)\n"),
    "bins": Sample("4\n100\n60\n50\n40.5\n20\n"),
    "counted-bins": Sample("3\n100\n60 2\n50 1\n40 3\n"),
    "bin-collection": Sample("2\n one\n 10.0 3 2\n5.5\n4.5\n6\n two\n 10 2 1\n3\n3\n", {"instance": 1}),
    "knapsack": Sample("4 12\n50 6\n40 5\n30 4\n20 7\n1 1 0 0\n"),
    "mknap": Sample("2\n3 2 0\n5 6 7\n1 2 3\n3 2 1\n4 4\n2 1 9\n9 8\n1 1\n1\n", {"instance": 1}),
    "knapsacks": Sample("knapsack problem specification (2 knapsacks, 1 items)\n" + _SACK.format(1) + _SACK.format(2)),
    "set-cover": Sample("3 4\n1 2 3 4\n2\n1 2\n1\n3\n2\n2 4\n"),
    "auction": Sample("% bids\ngoods 2\nbids 3\ndummy 1\n\n0 5.5 0 2 #\n1 4 1 2 #\n2 3 1 #\n"),
    "post": Sample("3\n0 0\n3000 4000\n6000 8000\n0 1 0\n0 0 2\n0 0 0\n1\n3\n0.75\n2\n"),
    "cab": Sample("Prose.\nparam: W C :=\n1 1 0 0\n1 2 1. 10\n2 1 3. 10\n2 2 0 0;\n", {"hubs": 1, "transfer": 0.5}),
    "places": Sample(tables={"stops": "name,x,y\ncafé,0,0\nb,30.5,0\nc,30.5,40\n"}),
    "visits": Sample(tables={"stops": _VISITS}, options={"capacity": 8, "speed": 60}),
    "visits-with-times": Sample(tables={"stops": _VISITS, "times": _TIMES}, options={"capacity": 8}),
    "profits": Sample(tables={"stops": "x,y,profit 1,profit 2\n0,0,,\n1,0,3,5\n4,4,2,1\n"}, options={"limit": 9}),
    "distances": Sample(tables={"stops": _DISTANCES}, options={"capacity": 5}),
    "bare-distances": Sample(tables={"stops": "0,1,2\n3,0,4\n5,6,0\n"}),
    "orders": Sample(tables={"stops": _ORDERS, "fleet": _VEHICLES}, options={"speed": 60}),
    "jobs": Sample(tables={"jobs": _JOBS}),
    "edges": Sample(tables={"edges": "source,target,weight\n1,2,7\n2,3,2.5\n3,4,4\n"}, options={"type": "maxcut"}),
    "design": Sample(tables={"market": "name,hue=red,hue=blue,size=S,size=L,current\na,1,5,2,0,3\nb,1,0,0,2,1.5\n"}),
}
