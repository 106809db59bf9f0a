"""Run a thorough check with each of many seeds on a Dask cluster, and print the reports."""

import argparse
import pathlib
import subprocess
import sys
import tempfile

from dask.distributed import Client, Future, as_completed


def run(seed: int, oracle: bytes, words: list[str]) -> tuple[bool, str]:
    """Run `check` on a worker. Return whether every case ran and passed, and the report."""
    with tempfile.TemporaryDirectory() as folder:
        file = pathlib.Path(folder, "onp_ref.py")
        file.write_bytes(oracle)
        command = [sys.executable, str(file), "check", "--thorough", "--strict", f"--seed={seed}"]
        done = subprocess.run([*command, *words], capture_output=True, errors="replace")
    report = done.stdout.replace(str(file), "onp_ref.py")
    report = report or f"check exited with status {done.returncode}\n{done.stderr}"
    return done.returncode == 0, report


def outcome(task: Future[tuple[bool, str]]) -> tuple[bool, str]:
    """Return what `run` gave, or why it gave nothing, and let the cluster forget the task."""
    try:
        passed, report = task.result()
    except Exception as error:  # it failed or was cancelled
        passed, report = False, repr(error)
    task.release()  # or the cluster would run it again if the worker with its result were lost
    return passed, report


if __name__ == "__main__":
    usage = "%(prog)s [--scheduler ADDRESS] [--seeds N] [options of check] -- COMMAND ..."
    parser = argparse.ArgumentParser(description=__doc__, usage=usage, allow_abbrev=False)
    parser.add_argument("--scheduler", help="its address (default: start a local cluster)")
    parser.add_argument("--seeds", type=int, default=8, help="how many, from 0 (default 8)")
    end = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
    args, options = parser.parse_known_args(sys.argv[1:end])
    if not sys.argv[end + 1 :] or args.seeds < 1:
        parser.error("give at least one seed, and the solver's command after --")
    if any(option.partition("=")[0] in ("--seed", "--json") for option in options):
        parser.error("this program sets the seeds and reads the reports: drop --seed and --json")
    if not (oracle := pathlib.Path(__file__).with_name("onp_ref.py")).exists():
        parser.error("copy this program next to onp_ref.py")
    given, passes = (oracle.read_bytes(), options + sys.argv[end:]), 0
    # By default, a local cluster would serve a dashboard on every network interface. Even with no
    # dashboard it opens a port for HTTP, and 0 lets it take any free one.
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with Client(args.scheduler) if args.scheduler else Client(**local) as client:
        seeds = {client.submit(run, seed, *given, pure=False): seed for seed in range(args.seeds)}
        for task in as_completed(seeds):
            passed, report = outcome(task)
            print(f"seed {seeds[task]}: {'passed' if passed else 'NOT PASSED'}")
            print(report, flush=True)
            passes += passed
    print(f"{passes} of {args.seeds} seeds passed in full.")
    sys.exit(passes < args.seeds)
