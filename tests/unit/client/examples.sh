#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# examples.sh PLAYER ENCODER MINIMAL: the examples with no daemon, on odd and broken files.
# shellcheck source=tests/unit/tap.sh
. "$GRACE_SOURCE/tests/unit/tap.sh"
player=$(readlink -f "$1") encoder=$(readlink -f "$2") minimal=$(readlink -f "$3")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work" || exit
export GRACE_SOCKET=$work/absent

generate() { ffmpeg -nostdin -v error -f lavfi -i "$@"; }
play() { "$player" --no-display "$@"; }
larger() { (($(stat -c %s "$1") > $(stat -c %s "$2"))); }

generate testsrc=s=160x120:r=25:d=1 -c:v mpeg2video -bf 2 -g 6 plain.mpg
generate testsrc=s=161x121:r=25:d=0.4 -c:v ffv1 -pix_fmt gbrp 'file:odd: name.mkv'
generate testsrc=s=160x120:r=25:d=2 -vf "select='lt(n,5)+gt(n,44)'" -fps_mode vfr -c:v mpeg4 gap.mkv
generate sine=d=0.5 sound.wav
generate testsrc=s=32x32:r=1:d=1 -i sound.wav -map 0 -map 1 -c:v png -disposition:v attached_pic cover.flac
echo 'not a video' >text.mp4
head -c 9000 plain.mpg >short.mpg

expect "it plays with no daemon, and says so" 0 'without a reservation.*frames 25 .*seconds 1.00' play plain.mpg
expect "or exits if told to" 3 'not admitted' play --exit-if-refused plain.mpg
expect "levels follow the codec" 0 $'^full\nquarter-size\nhalf-rate$' play --list-levels plain.mpg
expect "half rate keeps the length" 0 'frames 25 .*level half-rate seconds 1.00' play --level half-rate plain.mpg
expect "it loops" 0 'frames 60 .*seconds 0.30' play --loop --frames 60 --fps 200 plain.mpg
expect "at the same pace" 0 'frames 50 .*seconds 2.00' play --loop --frames 50 plain.mpg
expect "a gap in the time stamps is kept" 0 'frames 10 .*seconds 2.00' play gap.mkv
expect "a colon makes no URL" 0 'frames 10 ' play 'odd: name.mkv'
expect "sound plays for its length" 0 'seconds 0.50' play sound.wav
expect "a cover is no video" 0 'seconds 0.50' play cover.flac
expect "a file cut short plays as far as it goes" 0 'frames [1-9]' play short.mpg
expect "standard input plays" 0 'frames 25 ' play --fps 200 - <plain.mpg
expect "text is refused" 1 '^grace-player: cannot read text.mp4: ' play text.mp4
expect "a missing file's name is escaped" 1 'cannot read a\\x1b.mp4: No such file' play $'a\e.mp4'
expect "an unknown level" 2 'no level "huge"' play --level huge plain.mpg
expect "a bad rate" 2 'not a frame rate' play --fps nan plain.mpg
expect "threads decode every frame, at another size too" 0 'frames 25 ' \
	play --threads 4 --fps 200 --level quarter-size plain.mpg
expect "a bad count of threads" 2 'not a count of threads' play --threads 0 plain.mpg
expect "a bad queue" 2 'not a queue' play --queue 65 plain.mpg
expect "too few cycles" 2 'needs 3 figures' play --cycles 1M plain.mpg

# SDL does not free all that it takes.
export ASAN_OPTIONS=detect_leaks=0
expect "with no display it says so, once" 0 $'^grace-player: [^\n]*no display\nframes 10 ' \
	env -u DISPLAY -u XDG_RUNTIME_DIR SDL_KMSDRM_DEVICE_INDEX=99 "$player" --no-grace odd*
expect "a window takes odd pictures" 0 '^frames 10 ' env SDL_VIDEODRIVER=dummy "$player" --no-grace odd*
SDL_VIDEODRIVER=dummy SDL_VIDEO_DUMMY_SAVE_FRAMES=1 "$player" --no-grace --fps 200 plain.mpg >/dev/null
expect "and ends on the file's last picture" 0 'average:([3-9][0-9]\.|inf)' ffmpeg -nostdin -i plain.mpg \
	-i SDL_window1-00000026.bmp -lavfi '[0]trim=start_frame=24,setpts=0,format=gbrp[last];[last][1]psnr' -f null -
expect "a queue of one picture shows as many" 0 '^frames 25 ' \
	env SDL_VIDEODRIVER=dummy "$player" --no-grace --queue 1 --fps 200 plain.mpg
expect "a loudspeaker takes sound" 0 'frames' \
	env SDL_AUDIODRIVER=disk SDL_DISKAUDIOFILE=heard.raw "$player" --no-grace sound.wav
expect "and hears the tone" 0 'max_volume: -(1[89]|2[0-2])' \
	ffmpeg -nostdin -f s16le -ar 48000 -ac 2 -i heard.raw -af volumedetect -f null -
unset ASAN_OPTIONS

expect "the encoder takes every frame" 0 'frames 25 ' "$encoder" --fps 200 -o fine.263 plain.mpg
expect "the player takes its stream, at one level" 0 '^full$' play --list-levels fine.263
expect "with every frame" 0 'frames 25 ' play --fps 200 fine.263
expect "and loops it" 0 'frames 50 .*seconds 1.6[6-9]' play --loop --frames 50 fine.263
expect "a coarse level" 0 'level q31' "$encoder" --fps 200 --level q31 -o coarse.263 plain.mpg
expect "gives a smaller stream" 0 '' larger fine.263 coarse.263
expect "the input is not overwritten" 1 'is the input' "$encoder" -o ./plain.mpg plain.mpg
expect "a full disk" 1 'No space left' "$encoder" -o /dev/full plain.mpg
expect "sound cannot be encoded" 1 'only sound' "$encoder" sound.wav
expect "the README's example runs" 0 'no reservation' "$minimal"
# shellcheck disable=SC2016 # Markdown's backquotes
expect "and is the one that is built" 0 '' diff <(sed -n '/^```c$/,/^```$/{//!p}' "$GRACE_SOURCE/README.md") \
	<(tail -n +2 "$GRACE_SOURCE/client/examples/minimal.c")
plan
