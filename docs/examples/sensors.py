"""Keep a crowd that moves within the reach of sensors, on a budget: see docs/guides/live.md."""

import matplotlib.pyplot as plt
import numpy as np

from workflows.api import Optimiser

rng = np.random.default_rng(1)
sites, costs = rng.random((80, 2)), rng.integers(1, 5, 80)
crowds = [rng.normal(centre, 0.18, (400, 2)) for centre in ([0.3, 0.3], [0.7, 0.4], [0.5, 0.7])]

search, course = Optimiser(weights=costs, capacities=20), []
for crowd in crowds:  # nobody tells the optimiser that it moved
    reaches = np.linalg.norm(sites[:, None] - crowd, axis=2) < 0.1
    for _ in range(50):
        candidates = search.ask(8)
        search.tell([reaches[chosen].any(axis=0).sum() for chosen in candidates])
        course.append(search.best_value)

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), width_ratios=[2, 1], layout="tight")
left.plot(course)
left.set(xlabel="rounds of eight measurements", ylabel="people reached by the best set")
right.plot(*crowd.T, ".", color="grey", markersize=2)
for site in sites[search.best]:
    right.add_patch(plt.Circle(site, 0.1, alpha=0.3))
right.set(title="the last sensors", aspect="equal", xticks=[], yticks=[])
figure.savefig("sensors.png")
