"""Run any grnfit method on Dask workers that SLURM starts, and release them afterwards.

Example: python dask_slurm.py --workers 10 --interface ib0 -- renet expression.csv -o out
"""

import argparse
import subprocess
import sys

from dask_jobqueue import SLURMCluster


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=4, help="SLURM jobs to start")
    parser.add_argument("--cores", type=int, default=4, help="threads of each worker")
    parser.add_argument("--memory", default="4GB", help="memory of each worker")
    parser.add_argument("--walltime", default="01:00:00")
    parser.add_argument("--partition")
    parser.add_argument("--interface", required=True, help="the nodes' network, such as ib0")
    parser.add_argument("command", nargs="+", help="the grnfit subcommand and its options")
    arguments = parser.parse_args()

    # The kernels release the GIL, so one process per job holds the data for all its threads.
    with SLURMCluster(
        cores=arguments.cores,
        processes=1,
        memory=arguments.memory,
        walltime=arguments.walltime,
        queue=arguments.partition,
        interface=arguments.interface,
        log_directory="dask-logs",
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        # Unlike scale, adapt replaces a worker that reaches its time limit.
        cluster.adapt(minimum_jobs=arguments.workers, maximum_jobs=arguments.workers)
        command = ["grnfit", *arguments.command, "--scheduler", cluster.scheduler_address]
        code = subprocess.call([*command, "--resume"])
        # --resume exits with 2 if the stopped run had other input or options: then start afresh.
        return subprocess.call(command) if code == 2 else code


if __name__ == "__main__":
    sys.exit(main())
