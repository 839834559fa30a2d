#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""The real mpv with the plugin, against a mock of graced.

    mpv.py PLUGIN
"""
import glob
import json
import os
import pathlib
import re
import shutil
import socket
import subprocess
import sys

from harness import case, equal, make, run_cases, until

PLUGIN = os.path.abspath(sys.argv[1])
H264 = make('h264.mkv', '-c:v', 'libx264', '-g', '25')
BASELINE = make('baseline.mkv', '-r', '50', '-c:v', 'libx264', '-profile:v', 'baseline')
VP9 = make('vp9.mkv', '-c:v', 'libvpx-vp9', '-deadline', 'realtime')
H264_LEVELS = ['full', 'no-loop-filter', 'skip-frames']
DECODER = ['vd-lavc-skiploopfilter', 'vd-lavc-skipframe']

# The one output that scales on the CPU and needs no display.
IN_TERMINAL = ['--vo=tct', '--vo-tct-width=8', '--vo-tct-height=4']


class Mpv:
    def __init__(self, bench, *arguments):
        ours, theirs = socket.socketpair()
        self.socket_inode = os.fstat(theirs.fileno()).st_ino
        self.log = f'{bench.folder}/log'
        with theirs, open(self.log, 'w') as log:
            self.process = bench.start(
                ['mpv', '--no-config', '--vo=null', '--ao=null', '--msg-level=all=warn', '--osc=no', '--ytdl=no',
                 f'--script={PLUGIN}', f'--input-ipc-client=fd://{theirs.fileno()}', *arguments],
                pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=log)
        ours.settimeout(60)
        self.stream = ours.makefile('rw')

    def do(self, *command):
        print(json.dumps({'command': command}), file=self.stream, flush=True)
        while 'event' in (answer := json.loads(self.stream.readline())):
            pass
        return answer.get('data')

    def get(self, *names):
        return ' '.join(str(self.do('get_property_string', name)) for name in names)

    def set(self, name, value):
        self.do('set', name, value)

    def play_for(self, seconds):
        until(lambda: self.do('get_property', 'time-pos') is not None)
        end = self.do('get_property', 'time-pos') + seconds
        until(lambda: (self.do('get_property', 'time-pos') or 0) > end)

    def options(self):
        return {name: self.get(f'options/{name}') for name in self.do('get_property', 'options')}

    def plugin_wakes(self):
        for folder in glob.glob(f'/proc/{self.process.pid}/task/*'):
            with open(f'{folder}/status') as status:
                fields = dict(line.split(':\t', 1) for line in status if ':\t' in line)
            if fields['Name'].startswith('cplugin/grace'):
                return int(fields['voluntary_ctxt_switches'])

    def quit(self, command='quit'):
        print(json.dumps({'command': [command]}), file=self.stream, flush=True)
        equal(self.process.wait(60), 0)
        with open(self.log) as log:
            equal(log.read(), '')


@case
def with_no_daemon_no_option_changes_and_the_plugin_seldom_wakes(bench):
    mpv = Mpv(bench, '--idle')
    before = mpv.options()
    mpv.do('loadfile', H264)
    mpv.play_for(1.5)
    equal(mpv.options(), before)
    # A wake for each frame would be 50, and one look at the player's state is some 20.
    until(lambda: -mpv.plugin_wakes() + (mpv.play_for(2) or mpv.plugin_wakes()) < 10)
    mpv.quit()


@case
def it_tells_its_rate_queue_and_pauses(bench):
    daemon, mpv = bench.daemon(), Mpv(bench, '--keep-open', H264)
    until(daemon.levels, H264_LEVELS)
    equal((daemon.said('name'), daemon.fps(), daemon.said('queue')), ('mpv', 25, 8))
    equal(mpv.get('vd-queue-enable', 'vd-queue-max-samples'), 'yes 8')
    mpv.set('speed', '2')
    until(daemon.fps, 50)
    for state in 'yes', 'no':
        mpv.set('pause', state)
        until(lambda: daemon.said('paused'), state == 'yes')
    until(lambda: mpv.do('seek', '10', 'absolute+exact') or daemon.count('Update', 'seeking') > 0)
    until(lambda: daemon.said('seeking'), False)
    mpv.do('vf', 'add', 'fps=10')
    until(lambda: 19 < daemon.fps() < 21)
    mpv.do('seek', '100', 'absolute-percent')
    until(lambda: daemon.said('paused'))
    equal((daemon.count('Adopt'), daemon.count('Update', 'forget')), (1, 0))
    mpv.quit()


@case
def each_level_changes_the_work_and_the_best_restores_the_users_values(bench):
    daemon, mpv = bench.daemon(), Mpv(bench, *IN_TERMINAL, '--sws-scaler=spline', '--vd-lavc-skiploopfilter=nonref', H264)
    until(daemon.levels, ['full', 'fast-scaler', 'no-loop-filter', 'half-rate', 'skip-frames'])
    before = mpv.options()
    daemon.grant('fast-scaler')
    until(lambda: mpv.get('sws-scaler', 'sws-allow-zimg', *DECODER), 'fast-bilinear no nonref default')
    daemon.grant('half-rate')
    until(lambda: mpv.get('estimated-vf-fps', *DECODER), '12.500000 all default')
    mpv.play_for(4.5)
    daemon.grant('no-loop-filter')
    mpv.play_for(4.5)
    equal({call['levels'][0]['period_ns'] for _, call in daemon.calls if 'levels' in call}, {40_000_000})
    daemon.grant('skip-frames')
    until(lambda: mpv.get(*DECODER), 'all nonref')
    daemon.grant('full')
    until(mpv.options, before)
    mpv.quit()


@case
def it_offers_nothing_that_the_user_has_gone_below(bench):
    daemon, mpv = bench.daemon(), Mpv(bench, *IN_TERMINAL, '--profile=sw-fast', '--sws-scaler=point',
                                      '--vd-lavc-skiploopfilter=all', '--vd-lavc-skipframe=nonkey', VP9, H264)
    until(daemon.levels, ['full', 'half-rate'])
    mpv.set('vd-lavc-skipframe', 'default')
    mpv.do('playlist-next')
    until(daemon.levels, ['full', 'half-rate', 'skip-frames'])
    mpv.set('vd-lavc-skipframe', 'bidir')
    until(daemon.levels, ['full', 'half-rate'])


@case
def a_change_by_the_user_wins_and_stays(bench):
    daemon, mpv = bench.daemon(level='skip-frames'), Mpv(bench, '--idle', H264)
    until(lambda: mpv.get(*DECODER), 'all nonref')
    mpv.set('vd-lavc-skiploopfilter', 'bidir')
    until(daemon.levels, ['full', 'skip-frames'])
    daemon.grant('full')
    until(lambda: mpv.get(*DECODER), 'bidir default')
    mpv.do('stop')
    until(lambda: daemon.task, None)
    equal(mpv.get(*DECODER, 'vd-queue-enable', 'vd-queue-max-samples'), 'bidir default no 50')
    mpv.quit()


@case
def a_files_own_options_do_not_reach_the_next(bench):
    daemon, mpv = bench.daemon(level='no-loop-filter'), Mpv(
        bench, '--vd-lavc-skiploopfilter=all', '--{', '--vd-lavc-skiploopfilter=none', H264, '--}', VP9)
    until(lambda: 'no-loop-filter' in daemon.levels() and mpv.get(DECODER[0]), 'all')
    mpv.do('playlist-next')
    until(daemon.levels, ['full'])
    equal(mpv.get(DECODER[0]), 'all')


@case
def each_film_of_a_playlist_has_its_own_levels(bench):
    daemon, mpv = bench.daemon(level='skip-frames'), Mpv(bench, H264, BASELINE, VP9)
    until(lambda: mpv.get(*DECODER), 'all nonref')
    mpv.do('playlist-next')
    until(daemon.fps, 50)
    mpv.play_for(1)
    equal((daemon.levels(), mpv.get(*DECODER)), (['full', 'no-loop-filter'], 'default default'))
    mpv.do('playlist-next')
    until(daemon.levels, ['full'])
    equal((daemon.count('Adopt'), daemon.count('Update', 'forget')), (1, 2))
    mpv.quit()


@case
def it_finds_a_daemon_that_starts_and_returns_to_its_best_when_that_goes(bench):
    mpv = Mpv(bench, H264)
    mpv.play_for(0.2)
    for queue in 2, 8:  # the first change of decoder brings the queue
        daemon = bench.daemon()
        until(lambda: (daemon.levels(), daemon.said('queue')), (H264_LEVELS, queue))
        daemon.grant('skip-frames')
        until(lambda: (mpv.get(*DECODER), daemon.said('queue')), ('all nonref', 8))
        daemon.stop()
        until(lambda: mpv.get(*DECODER, 'vd-queue-max-samples'), 'default default 1')
    mpv.quit()


@case
def a_hung_daemon_holds_nothing_up(bench):
    daemon, mpv = bench.daemon(hung=True), Mpv(bench, H264, BASELINE)
    mpv.play_for(0.5)
    mpv.do('playlist-next')
    until(lambda: mpv.get('container-fps'), '50.000000')
    mpv.play_for(0.5)
    daemon.wake()
    until(daemon.fps, 50)
    with daemon.lock:
        mpv.set('speed', '2')
        mpv.play_for(0.5)
        mpv.quit()


@case
def once_denied_it_asks_no_more(bench):
    daemon, mpv = bench.daemon(refusal='Denied'), Mpv(bench, H264, BASELINE)
    until(lambda: (daemon.count('Adopt'), mpv.get('vd-queue-max-samples')), (1, '1'))
    mpv.do('playlist-next')
    until(lambda: mpv.get('container-fps'), '50.000000')
    mpv.play_for(11)
    equal((len(daemon.peers), mpv.get('vd-queue-enable')), (1, 'no'))
    mpv.quit()


@case
def with_no_room_it_plays_on_and_asks_again(bench):
    daemon, mpv = bench.daemon(refusal='NoRoom'), Mpv(bench, H264)
    until(lambda: daemon.count('Adopt'), 1)
    daemon.refusal = None
    until(daemon.levels, H264_LEVELS)
    assert float(mpv.get('time-pos')) > 5
    mpv.quit()


@case
def two_copies_make_one_task(bench):
    copy = shutil.copy(PLUGIN, f'{bench.folder}/other.so')
    daemon, mpv = bench.daemon(), Mpv(bench, f'--script={PLUGIN}', f'--script={copy}', H264)
    until(daemon.levels, H264_LEVELS)
    mpv.play_for(0.5)
    equal(daemon.count('Adopt'), 1)
    mpv.quit()


@case
def a_child_inherits_no_connection(bench):
    daemon, mpv = bench.daemon(), Mpv(bench, H264)
    until(lambda: daemon.count('Watch') > 0)
    listing = pathlib.Path(bench.folder, 'descriptors')
    mpv.do('run', 'sh', '-c', f'ls -l /proc/self/fd >{listing}')
    until(lambda: listing.exists() and '/proc/' in listing.read_text())
    equal(set(re.findall(r'socket:\[(\d+)', listing.read_text())) - {str(mpv.socket_inode)}, set())


@case
def sound_and_stills_are_left_to_discovery(bench):
    still = f'{bench.folder}/still.png'
    subprocess.run(['ffmpeg', '-v', 'error', '-i', H264, '-frames:v', '1', still], check=True)
    daemon, mpv = bench.daemon(), Mpv(bench, '--image-display-duration=0.5', 'av://lavfi:sine=d=0.5', still, H264,
                                      'av://lavfi:sine')
    until(daemon.levels, H264_LEVELS)
    equal((mpv.get('playlist-pos'), daemon.count('Adopt'), daemon.count('Update', 'forget')), ('2', 1, 0))
    mpv.do('playlist-next')
    until(lambda: daemon.task, None)
    mpv.quit()


@case
def encoding_is_left_alone(bench):
    daemon, result = bench.daemon(level='skip-frames'), f'{bench.folder}/out.mkv'
    encoder = bench.start(['mpv', '--no-config', '--really-quiet', f'--script={PLUGIN}', '--length=20', f'--o={result}',
                           '--ovc=mpeg4', H264])
    equal((encoder.wait(60), os.path.getsize(result) > 0, daemon.peers), (0, True, []))


@case
def a_queue_of_the_users_own_is_told_and_kept(bench):
    daemon, mpv = bench.daemon(), Mpv(bench, '--vd-queue-enable', '--vd-queue-max-samples=20', H264)
    until(lambda: daemon.said('queue'), 20)
    mpv.set('vd-queue-max-bytes', str(5 * 128 * 96 * 3 // 2))
    until(lambda: daemon.said('queue'), 5)
    mpv.quit()


@case
def a_recording_keeps_the_decoder_that_it_began_with(bench):
    daemon, mpv = bench.daemon(level='no-loop-filter'), Mpv(bench, H264)
    until(lambda: mpv.get(DECODER[0]), 'all')
    mpv.set('stream-record', f'{bench.folder}/record.mkv')
    until(daemon.levels, ['full'])
    mpv.play_for(0.5)
    equal(mpv.get(DECODER[0]), 'all')
    mpv.set('stream-record', '')
    daemon.grant('full')
    until(lambda: mpv.get(DECODER[0]), 'default')


@case
def an_adaptive_stream_steps_down_and_nothing_of_ours_is_saved(bench):
    variants = [word for i, size in enumerate(['256x192', '128x96', '64x48'])
                for word in ['-map', '0:v', f'-s:v:{i}', size, f'-b:v:{i}', f'{300 - 100 * i}k']]
    subprocess.run(['ffmpeg', '-v', 'error', '-t', '60', '-i', H264, *variants, '-c:v', 'libx264', '-preset', 'ultrafast',
                    '-g', '25', '-hls_playlist_type', 'vod', '-var_stream_map', 'v:0 v:1 v:2', '-master_pl_name',
                    'all.m3u8', f'{bench.folder}/%v.m3u8'], check=True)
    daemon, mpv = bench.daemon(), Mpv(bench, *IN_TERMINAL, f'--watch-later-dir={bench.folder}/later',
                                      f'{bench.folder}/all.m3u8')
    until(daemon.levels, ['full', 'fast-scaler', 'smaller-stream', 'smallest-stream', 'no-loop-filter', 'half-rate'])
    for level, width in ('smaller-stream', '128'), ('smallest-stream', '64'), ('full', '256'), ('half-rate', '64'):
        daemon.grant(level)
        until(lambda: mpv.get('video-params/w'), width)
    equal(daemon.count('Update', 'forget'), 0)
    mpv.do('write-watch-later-config')
    saved = ''.join(open(path).read() for path in glob.glob(f'{bench.folder}/later/*'))
    equal([word in saved for word in ('start=', 'vid=', 'vf=')], [True, False, False])


run_cases()
