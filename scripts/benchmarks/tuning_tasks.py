"""Tasks with logarithmic, integer and categorical variables, as in the tuning of a model."""

from collections.abc import Callable
from typing import Any

import numpy as np

import islands
from problems.core.jit.compile import Array

Objective = Callable[[dict[str, Any]], float]
Variables = dict[str, Any]  # as `islands.Mixed` takes them
REAL_TASK = "support vector classifier"


def _weighted(z: Array) -> float:
    return (z * np.arange(1, len(z) + 1)).sum() / 2


# Classical test functions, each with its least value of 0 at the origin. None of them was used to tune islands.
FUNCTIONS: dict[str, Callable[[Array], float]] = {
    "Ackley": lambda z: 20 + np.e - 20 * np.exp(-np.sqrt((z**2).mean())) - np.exp(np.cos(10 * np.pi * z).mean()),
    "Alpine": lambda z: np.abs(3 * z * np.sin(3 * z) + 0.3 * z).sum(),
    "Griewank": lambda z: 1 + (z**2).sum() / 2 - np.cos(40 * z / np.sqrt(np.arange(1, len(z) + 1))).prod(),
    "Salomon": lambda z: 1 - np.cos(2 * np.pi * np.linalg.norm(3 * z)) + 0.3 * np.linalg.norm(z) * 3,
    "Schwefel 1.2": lambda z: (z.cumsum() ** 2).sum(),
    "Schwefel 2.21": lambda z: np.abs(z).max(),
    "Schwefel 2.22": lambda z: np.abs(z).sum() + np.abs(z).prod(),
    "Zakharov": lambda z: (z**2).sum() + _weighted(z) ** 2 + _weighted(z) ** 4,
}


def make(task: str, seed: int) -> tuple[Objective, Variables]:
    return _classifier(seed) if task == REAL_TASK else disguised(FUNCTIONS[task], seed)


def disguised(function: Callable[[Array], float], seed: int) -> tuple[Objective, Variables]:
    """A shifted function of eight variables. Labels are in no order, and the first also moves the best rate."""
    variables: Variables = {"rate": islands.Log(1e-5, 1), "decay": islands.Log(1e-3, 1e3), "a": (0, 1), "b": (-4, 4)}
    variables |= {"depth": range(1, 13), "width": range(10, 201), "method": list("pqrs"), "shape": list("uvwxy")}
    generator = np.random.default_rng(seed)
    shift, order = generator.uniform(0.1, 0.9, 6), generator.permutation(8)
    methods, shapes = (dict(zip(labels, generator.permutation(len(labels)) / 8)) for labels in ("pqrs", "uvwxy"))

    def objective(x: dict[str, Any]) -> float:
        shares = [np.log10(x["rate"]) / 5 + 1 + methods[x["method"]] / 2, np.log10(x["decay"]) / 6 + 0.5, x["a"]]
        shares += [x["b"] / 8 + 0.5, (x["depth"] - 1) / 11, (x["width"] - 10) / 190]
        return float(function(2 * np.append(shares - shift, [methods[x["method"]], shapes[x["shape"]]])[order]))

    return objective, variables


def _classifier(seed: int) -> tuple[Objective, Variables]:
    """The cross-validated error on the breast cancer data that scikit-learn ships."""
    from sklearn import datasets, decomposition, model_selection, pipeline, preprocessing, svm

    data, folds = datasets.load_breast_cancer(), model_selection.StratifiedKFold(4, shuffle=True, random_state=seed)
    scalers = {"standard": "StandardScaler", "range": "MinMaxScaler", "robust": "RobustScaler"}
    variables: Variables = {"C": islands.Log(1e-3, 1e4), "gamma": islands.Log(1e-5, 10), "components": range(1, 31)}
    variables |= {"kernel": ["rbf", "poly", "sigmoid"], "scaler": list(scalers)}

    def objective(x: dict[str, Any]) -> float:
        model = pipeline.make_pipeline(
            getattr(preprocessing, scalers[x["scaler"]])(),
            decomposition.PCA(x["components"]),
            svm.SVC(C=x["C"], gamma=x["gamma"], kernel=x["kernel"], max_iter=20_000),
        )
        return 1 - float(model_selection.cross_val_score(model, data.data, data.target, cv=folds).mean())

    return objective, variables
