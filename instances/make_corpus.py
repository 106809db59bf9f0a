"""Rebuild corpus.jsonl: generated cases, each with its two optima and the oracle's answer."""

import json
import pathlib
import sys

HERE = pathlib.Path(__file__).resolve().parent
sys.path.append(str(HERE.parent))  # run from a clone as it is

from onp_ref import FAMILIES, Instance, dumps, generate, solve  # noqa: E402


def line(name: str, instance: Instance) -> str:
    answer = solve(instance)
    case = {"name": name, "exact": answer.cost, "paper": answer.paper_cost}
    data = {"instance": json.loads(dumps(instance)), "answer": json.loads(dumps(answer))}
    return json.dumps(case | data) + "\n"


if __name__ == "__main__":
    cases = [*generate(15 * len(FAMILIES)), *generate(3 * len(FAMILIES), lattice=2)]
    text = "".join(line(name, instance) for name, instance in cases)
    (HERE / "corpus.jsonl").write_text(text, encoding="utf-8")
