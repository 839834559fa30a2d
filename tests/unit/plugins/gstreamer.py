#!/usr/bin/python3
# SPDX-License-Identifier: GPL-2.0-only
"""Real GStreamer pipelines with the plugin, against a mock of graced.

    gstreamer.py PLUGIN PIPELINE SYSTEM_PLUGINS
"""
import os
import subprocess
import sys

from harness import Bench, case, equal, make, run_cases, until, work

PLUGIN, PIPELINE, SYSTEM_PLUGINS = map(os.path.abspath, sys.argv[1:])
H264 = make('h264.mp4', '-c:v', 'libx264', '-g', '25')
VP9 = make('vp9.webm', '-c:v', 'libvpx-vp9', '-deadline', 'realtime')
SCREEN = 'videoconvert ! video/x-raw,format=BGRx ! fakesink name=screen sync=true'
FRAME_MS = 40

# A registry of only these is quick to make.
os.mkdir(f'{work.name}/plugins')
os.symlink(PLUGIN, f'{work.name}/plugins/libgstgrace.so')
for name in ('app coreelements debug debugutilsbad deinterlace isomp4 libav matroska playback typefindfunctions '
             'videoconvertscale videofilter videoparsersbad videotestsrc vpx').split():
    os.symlink(f'{SYSTEM_PLUGINS}/libgst{name}.so', f'{work.name}/plugins/libgst{name}.so')
os.environ |= {'GST_PLUGIN_SYSTEM_PATH': f'{work.name}/plugins', 'GST_REGISTRY': f'{work.name}/registry',
               'G_DEBUG': 'fatal-warnings'}
subprocess.run([PIPELINE, 'videotestsrc ! fakesink name=screen'], env=Bench().env, stdin=subprocess.DEVNULL, check=True)


class Pipeline:
    def __init__(self, bench, description):
        self.process = bench.start([PIPELINE, description], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                   stderr=subprocess.STDOUT)

    def do(self, command):
        print(command, file=self.process.stdin, flush=True)
        return self.process.stdout.readline().strip()

    def gaps(self, frames=16):
        """Between the next frames at the sink, in periods."""
        times = []
        self.do('shown')
        until(lambda: times.extend(map(int, self.do('shown').split())) or len(times) > frames)
        return {round((b - a) / FRAME_MS) for a, b in zip(times, times[1:])}

    def quit(self):
        equal((self.process.communicate('', 60)[0], self.process.returncode), ('', 0))


def playbin(bench, film, kind='playbin'):
    return Pipeline(bench, f'{kind} uri=file://{film} video-sink="fakevideosink"')


def decodebin(bench, film, rest=SCREEN):
    return Pipeline(bench, f'filesrc location={film} ! decodebin ! {rest}')


@case
def with_no_daemon_nothing_changes(bench):
    pipeline = playbin(bench, H264)
    equal((pipeline.gaps(40), pipeline.do('queue')), ({1}, '3'))
    pipeline.quit()


def tells_all(bench, kind):
    daemon, pipeline = bench.daemon(), playbin(bench, H264, kind)
    until(lambda: ('skip-frames' in daemon.levels(), daemon.fps(), daemon.said('queue')), (True, 25, 8))
    equal((daemon.said('name'), pipeline.do('queue')), ('pipeline', '8'))
    for command in 'pause', 'play':
        pipeline.do(command)
        until(lambda: daemon.said('paused'), command == 'pause')
    pipeline.do('rate 2')
    until(lambda: (daemon.fps(), daemon.said('paused')), (50, False))
    pipeline.do('rate 100')
    until(lambda: daemon.said('paused'))
    pipeline.do('stop')
    until(lambda: daemon.task, None)
    pipeline.do('play')
    until(daemon.fps, 25)
    pipeline.quit()


@case
def playbin_tells_its_rate_queue_pauses_and_end(bench):
    tells_all(bench, 'playbin')


@case
def so_does_playbin3(bench):
    tells_all(bench, 'playbin3')


@case
def half_rate_shows_every_other_frame_until_the_daemon_goes(bench):
    pipeline = decodebin(bench, VP9)
    equal(pipeline.gaps(), {1})
    for _ in range(2):
        daemon = bench.daemon(level='half-rate')
        until(pipeline.gaps, {2})
        equal(daemon.levels(), ['full', 'half-rate'])
        daemon.stop()
        until(pipeline.gaps, {1})
    pipeline.quit()


@case
def a_sink_that_is_stopped_ends_the_task(bench):
    daemon, pipeline = bench.daemon(), decodebin(bench, VP9)
    until(daemon.fps, 25)
    pipeline.do('hide')
    until(lambda: daemon.task, None)


@case
def a_rate_that_is_not_stated_is_measured(bench):
    daemon = bench.daemon()
    decodebin(bench, VP9, f'capssetter caps=video/x-raw,framerate=0/1 ! {SCREEN}')
    until(daemon.fps, 25)


@case
def the_queue_shrinks_again_when_the_daemon_goes(bench):
    daemon, pipeline = bench.daemon(), playbin(bench, H264)
    until(lambda: pipeline.do('queue'), '8')
    daemon.stop()
    until(lambda: pipeline.do('queue'), '3')
    pipeline.quit()


def skips_cleanly(bench, name, options, stream_format=''):
    """Frames go missing, and each that is left is exactly what it would have been."""
    film = make(name, *options, seconds=4)
    command = ['gst-launch-1.0', '-q', 'filesrc', f'location={film}', '!', 'parsebin', '!', *stream_format.split(),
               'decodebin', '!', 'fakesink', 'dump=true']

    def pictures(*more):
        dump = bench.start([*command, *more], stdout=subprocess.PIPE).communicate(timeout=60)[0]
        return [[line.split('): ')[1] for line in ('(' + frame).splitlines()] for frame in dump.split('00000000 (')[1:]]

    whole = pictures()
    bench.daemon(level='skip-frames')
    left = pictures('sync=true')
    assert 20 < len(left) < len(whole) == 100, (len(left), len(whole))
    assert all(picture in whole for picture in left)


SMALL = ['-s', '64x64']
X265 = [*SMALL, '-c:v', 'libx265', '-x265-params']


@case
def skipping_harms_no_other_frame_of_h264(bench):
    skips_cleanly(bench, 'skip-h264.mp4', [*SMALL, '-c:v', 'libx264'])


@case
def nor_with_start_codes(bench):
    skips_cleanly(bench, 'skip-codes.mp4', [*SMALL, '-c:v', 'libx264'], 'h264parse ! video/x-h264,stream-format=byte-stream !')


@case
def nor_of_hevc(bench):
    skips_cleanly(bench, 'skip-hevc.mp4', [*X265, 'log-level=error:pools=none'])


@case
def nor_of_hevc_in_layers(bench):
    skips_cleanly(bench, 'skip-layers.mp4', [*X265, 'log-level=error:pools=none:temporal-layers=3'])


@case
def nor_of_mpeg2(bench):
    skips_cleanly(bench, 'skip-mpeg2.mkv', [*SMALL, '-c:v', 'mpeg2video', '-bf', '2'])


@case
def nor_of_mpeg4(bench):
    skips_cleanly(bench, 'skip-mpeg4.mp4', [*SMALL, '-c:v', 'mpeg4', '-bf', '2'])


@case
def a_stream_with_nothing_to_skip_is_not_offered_that(bench):
    daemon = bench.daemon()
    pipeline = decodebin(bench, make('baseline.mp4', '-c:v', 'libx264', '-profile:v', 'baseline'))
    until(daemon.levels, ['full', 'half-rate'])
    pipeline.gaps(40)
    equal(daemon.levels(), ['full', 'half-rate'])


@case
def the_tracer_reaches_a_pipeline_written_by_hand(bench):
    bench.env['GST_TRACERS'] = 'grace'
    daemon = bench.daemon(level='half-rate')
    pipeline = Pipeline(bench, f'videotestsrc ! video/x-raw,format=I420,framerate=25/1 ! queue max-size-buffers=5 ! {SCREEN}')
    until(pipeline.gaps, {2})
    equal(daemon.said('queue'), 5)
    pipeline.quit()


@case
def whatever_may_keep_frames_is_left_alone(bench):
    daemon = bench.daemon(level='skip-frames')
    beside = f'tee name=tee ! queue ! {SCREEN} tee. ! queue !'
    for rest in (f'{beside} filesink sync=true location=/dev/null', f'{beside} appsink drop=true max-buffers=1',
                 f'{beside} avenc_mpeg4 ! fakesink', f'{SCREEN} signal-handoffs=true',
                 'identity sync=true ! fakesink name=screen'):
        pipeline = decodebin(bench, H264, rest)
        equal((rest, pipeline.gaps(), daemon.peers), (rest, {1}, []))
        pipeline.quit()


@case
def a_recording_that_begins_later_has_every_frame(bench):
    daemon, result = bench.daemon(level='half-rate'), f'{bench.folder}/out.mkv'
    pipeline = decodebin(bench, VP9, f'tee name=tee ! queue max-size-buffers=1 ! {SCREEN}')
    until(pipeline.gaps, {2})
    pipeline.do(f'record {result}')
    until(lambda: daemon.task, None)
    pipeline.gaps(30)
    pipeline.quit()
    times = subprocess.check_output(['ffprobe', '-v', 'quiet', '-show_entries', 'packet=pts', '-of', 'csv=p=0', result])
    times = list(map(int, times.split()))
    equal({b - a for a, b in zip(times, times[1:])}, {FRAME_MS})


@case
def a_hung_daemon_holds_nothing_up(bench):
    bench.daemon(hung=True)
    pipeline = playbin(bench, H264)
    equal(pipeline.gaps(40), {1})
    pipeline.quit()


@case
def once_denied_it_asks_no_more(bench):
    daemon, pipeline = bench.daemon(refusal='Denied'), playbin(bench, H264)
    until(lambda: daemon.count('Adopt'), 1)
    pipeline.gaps()
    pipeline.do('stop')
    pipeline.do('play')
    pipeline.gaps(60)
    equal((len(daemon.peers), pipeline.do('queue')), (1, '3'))
    pipeline.quit()


run_cases()
