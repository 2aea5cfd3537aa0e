# SPDX-License-Identifier: GPL-3.0-or-later
"""`scheduler`, `worker ADDRESS` or gr_ftn's arguments, in a process that is held to loopback.

Dask looks for the machine's outside address when it can; the hook denies it that.
"""

import asyncio
import sys

HOST = "127.0.0.1"
NODE = {"host": HOST, "port": 0, "dashboard": False, "dashboard_address": f"{HOST}:0"}


def hold_to_loopback(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto") and arguments[1][0] != HOST:
        raise PermissionError(f"{arguments[1]} is not loopback")


async def serve(role, *address):
    from distributed import Scheduler, Worker

    node = Worker(*address, nthreads=1, **NODE) if role == "worker" else Scheduler(**NODE)
    async with node:
        print(node.address, flush=True)
        await node.finished()


if __name__ == "__main__":
    sys.addaudithook(hold_to_loopback)
    if sys.argv[1] in ("scheduler", "worker"):
        asyncio.run(serve(*sys.argv[1:]))
    else:
        from gnuradio.ftn.cli.main import main

        sys.exit(main())
