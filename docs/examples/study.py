"""FA2 with smaller random steps, under mild and severe changes."""

from workflows import api
from workflows.toolboxes import de, fa2


def fa2_calm(alpha=0.3):
    return fa2(alpha=alpha)


if __name__ == "__main__":
    api.main(
        "compare",
        algorithms=[de, fa2, fa2_calm],
        runs=10,
        scenarios=[
            {"instance": "builtin:5x50", "sigma": 0.02, "frequency": 2000},
            {"instance": "builtin:5x50", "sigma": 0.2, "frequency": 2000},
        ],
    )
