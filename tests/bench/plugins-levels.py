# SPDX-License-Identifier: GPL-2.0-only
"""Checks that each level of a player takes less CPU time than the one above. Every second of its film must cost the same.

    plugins-levels.py TITLE COMMAND...
"""
import os
import subprocess
import sys
import tempfile
import time

sys.path.insert(0, os.path.dirname(__file__) + '/../unit/plugins')
from mock import Mock

SETTLE_S, MEASURE_S = 1, 2
SAVING_MIN = 0.03


def cpu_s(pid):
    return time.clock_gettime(~pid << 3 | 2)  # as clock_getcpuclockid() makes it


def cost_s(daemon, player, level):
    daemon.grant(level)
    time.sleep(SETTLE_S)
    before_s = cpu_s(player.pid)
    time.sleep(MEASURE_S)
    return cpu_s(player.pid) - before_s


def measure(command):
    os.umask(0)
    daemon = Mock(tempfile.mktemp())
    player = subprocess.Popen(command, env=os.environ | {'GRACE_SOCKET': daemon.path})
    try:
        while not daemon.task and player.poll() is None:
            time.sleep(0.1)
        # Some levels are offered only once the first frames have been seen.
        costs = {'full': cost_s(daemon, player, 'full')}
        return costs | {level: cost_s(daemon, player, level) for level in daemon.levels()[1:]}
    finally:
        player.kill()
        player.wait()


try:
    costs = measure(sys.argv[2:])
except OSError as error:
    sys.exit(print(f'not ok - {sys.argv[1]}: the player has gone: {error}'))
steps = list(zip(costs.values(), list(costs.values())[1:]))
saves = steps and all(below <= above * (1 - SAVING_MIN) for above, below in steps)
print('ok' if saves else 'not ok', f'- {sys.argv[1]}:',
      ', '.join(f'{level} {cost / costs["full"]:.2f}' for level, cost in costs.items()))
