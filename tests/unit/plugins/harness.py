# SPDX-License-Identifier: GPL-2.0-only
"""What the tests of both plugins share. They wait for states and never time anything, so a busy host only slows them."""
import concurrent.futures
import contextlib
import os
import subprocess
import tempfile
import time
import traceback

from mock import Mock

PATIENCE_S = 40
work = tempfile.TemporaryDirectory()
cases = []


def case(function):
    cases.append(function)
    return function


def until(read, wanted=True):
    limit = time.monotonic() + PATIENCE_S
    while (got := read()) != wanted:
        assert time.monotonic() < limit, f'got {got!r}, wanted {wanted!r}'
        time.sleep(0.02)


def equal(got, wanted):
    assert got == wanted, f'got {got!r}, wanted {wanted!r}'


def make(name, *options, seconds=120):
    """A film at 25 frames a second: two seconds of it are encoded, and then repeated."""
    path, part = f'{work.name}/{name}', f'{work.name}/part-{name}'
    ffmpeg = ['ffmpeg', '-nostdin', '-v', 'error']
    subprocess.run([*ffmpeg, '-f', 'lavfi', '-i', 'testsrc2=s=128x96:r=25:d=2', *options, part], check=True)
    subprocess.run([*ffmpeg, '-stream_loop', str(seconds // 2 - 1), '-i', part, '-c', 'copy', path], check=True)
    return path


class Bench(contextlib.ExitStack):
    """One case's folder, daemons and players."""

    def __init__(self):
        super().__init__()
        self.folder = tempfile.mkdtemp(dir=work.name)
        self.env = os.environ | {'GRACE_SOCKET': f'{self.folder}/socket', 'HOME': self.folder,
                                 'LD_PRELOAD': os.environ.get('SANITIZER', ''), 'ASAN_OPTIONS': 'detect_leaks=0'}

    def daemon(self, **options):
        return Mock(self.env['GRACE_SOCKET'], **options)

    def start(self, command, **options):
        process = subprocess.Popen(command, env=self.env, text=True, **options)
        self.callback(process.wait)
        self.callback(process.kill)
        return process


def run_case(function):
    try:
        with Bench() as bench:
            function(bench)
    except Exception:
        return traceback.format_exc()


def run_cases():
    print(f'1..{len(cases)}')
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        for number, (function, failure) in enumerate(zip(cases, pool.map(run_case, cases)), 1):
            print('not ok' if failure else 'ok', number, '-', function.__name__.replace('_', ' '), flush=True)
            for line in (failure or '').splitlines():
                print('#', line)
