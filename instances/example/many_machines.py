"""Run thorough tests with many seeds on a Dask cluster, and gather the reports."""

import argparse
import sys

from dask.distributed import Client

import onp_ref


def my_solver(instance: onp_ref.Instance) -> float | None:
    return onp_ref.solve(instance).cost  # your solver goes here


def run(seed: int, count: int) -> onp_ref.Report:
    cases = onp_ref.generate(count, seed=seed, thorough=True)
    return onp_ref.check(my_solver, cases, thorough=True, timeout=60)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scheduler", help="its address (default: start a local cluster)")
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--cases", type=int, default=2000)
    args = parser.parse_args()
    with Client(args.scheduler) as client:
        client.upload_file(onp_ref.__file__)
        reports = client.gather(client.map(run, range(args.seeds), count=args.cases))
    for seed, report in enumerate(reports):
        print(f"seed {seed}:", f"{len(report.verdicts)} cases passed" if report else report)
    sys.exit(0 if all(reports) else 1)
