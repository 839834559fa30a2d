# SPDX-License-Identifier: GPL-2.0-only
# prepare: tests/lab/videos
# lab: -c 2 -p m1-p -t 2400
# shellcheck shell=bash
# kernels: stock
# Debian's players on Weston and PipeWire, with nothing typed. ./dev bench desktop has the longer runs.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/lab/desktop.sh
. /grace/tests/lab/desktop.sh

roles() { status '[.tasks[] | "\(.name):\(.role)"] | sort | join(" ")'; }
start_sound 1024
start_screen --xwayland
warm_up mpv vlc gstreamer
FILM_S=5
watch_film mpv 30 --length=$FILM_S
eevdf_mj=$spent_mj eevdf_shown=$shown

start_graced
pause 2
holds "an idle desktop gets no reservation" "$(gracectl history --json | jq '.programs | length') == 0"
watch_film mpv 30 --length=$FILM_S
holds "alone, mpv takes less energy than under EEVDF" "$spent_mj <= 0.9 * $eevdf_mj"
holds "and is as smooth" "$shown >= $eevdf_shown - 1.5"

# finds PLAYER FPS PATTERN: the pattern is of the tasks.
finds() {
	forget_shown
	PLAY_S=5 play "$1" "/tmp/film-small-$2.mp4" &
	require eventually 10 has_shown 1
	pause 1
	says "$1 and its servers are reserved within a second" "$3" roles
	wait $!
	near "its rate is found" "1e9 / $(last_played .period_ns)" "$2" 0.01
}
finds vlc 24 '^Xwayland:screen pipewire-pulse:sound (pipewire:sound )?vlc:video weston:screen$'
finds gstreamer 60 '^gst-launch-1.0:video .*weston:screen$'
# This Weston repaints about 38 times a second.
holds "and so are the frames that Weston did not show" \
	"($(last_played '100 * .missed / .frames') - $(shown_times | awk 'NR == 1 { first = $1 } END { print 100 - 100 * NR / 60 / ($1 - first) }'))^2 <= 3^2"

start_hogs 40
FILM_S=12
watch_film mpv 24
stop_hogs
holds "beside 40 hogs, Weston shows 85% of mpv's film" "$shown >= 85"
holds "and 95% after the first 2 s" "$shown_later >= 95"

stop_screen
start_screen --refresh-rate=144000
drops=$(play_with_controls 1 15 60)
for step in pause-{1,15,60} seek-{1,2} film-{2,3}; do
	holds "on an idle machine, $step drops at most 2 frames" "$(field "$step" <<<"$drops") <= 2"
done
finish
