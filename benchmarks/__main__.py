"""`python -m benchmarks [TOPIC ...]` prints one Markdown table, a row at a time."""

import argparse
from importlib import import_module

TOPICS = (
    "release", "peer_comparison", "flutter_wawi", "infill", "estimators", "flutter_solver",
    "bridges", "verification", "random_problems", "buffeting", "swarm",
    "river_pier", "seismic", "life_cycle", "evaluation", "interface", "scaling",
    "members", "surrogate_families", "surrogate_libraries",
)  # fmt: skip
_VERDICTS = {True: "met", False: "**missed**", None: ""}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(TOPICS))
    topics = parser.parse_args().topics or TOPICS
    if unknown := [topic for topic in topics if topic not in TOPICS]:
        parser.error(f"no topic '{unknown[0]}'; choose from {', '.join(TOPICS)}")
    print("| Case | rbdo | Target or peers | |\n|---|---|---|---|")
    for topic in topics:
        print(f"| **{topic}** | | | |")
        for row in import_module(f"benchmarks.{topic}").measure():
            verdict = _VERDICTS[None if row.met is None else bool(row.met)]
            print(f"| {row.case} | {row.measured} | {row.target} | {verdict} |", flush=True)


if __name__ == "__main__":
    main()
