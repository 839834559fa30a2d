# SPDX-License-Identifier: GPL-2.0-only
# prepare: tests/lab/videos
# prepare: tests/lab/registry
# lab: -s 3 -p m1-p
# kernels: stock
# shellcheck shell=bash
# mpv and GStreamer give way to a rival, and take their best level back. tests/unit/plugins has the details, and
# ./dev bench plugins the long runs.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
install -m 644 /lab/videos/plugins/even.mp4 /tmp/film.mp4
install -o 1000 /lab/gstreamer.bin /tmp
USER_SHARE=0.75

# becomes NAME FILTER. Asking for the status is slow to emulate, so this seldom does.
becomes() {
	for _ in {1..10}; do
		pause 2
		! status_is ".tasks[] | select(.name == \"$1\") | $2" || return 0
	done
	gracectl show "$1" | sed 's/^/# /'
	return 1
}

# gives_way NAME COMMAND...
gives_way() {
	local name=$1 player rival load
	"${AS_USER[@]}" "${@:2}" &
	player=$!
	check "$name gives its rate and its queue, and has its best level" \
		becomes "$name" '.level == "full" and .period_ns == 41666667 and .queue == 8 and .jobs > 150'
	# The rival leaves it 85% of what that level needs.
	load=$(status "$USER_SHARE - 0.85 * .cpus[0].reserved")
	"${AS_USER[@]}" actor name=rival period_us=100000 \
		"$(awk "BEGIN { printf \"level=only:%f:1:%d\", $load / 2 ^ $(hardware shift), $load * $(top_khz) * 100 }")" >/tmp/rival &
	rival=$!
	pause 2
	check "$name lowers its level when a rival joins" becomes "$name" '.level != "full"'
	end_job $rival
	within_target "the rival keeps its deadlines" "$(tail -n 1 /tmp/rival)"
	check "$name raises its level when the rival leaves" becomes "$name" '.level == "full"'
	end_job $player
}

start_graced
gives_way mpv mpv --no-config --load-{stats-overlay,console,select,positioning,commands,auto-profiles}"=no" --osc=no \
	--ytdl=no --really-quiet --vo=null --script=/etc/mpv/scripts/grace.so /tmp/film.mp4
gives_way gst-launch-1.0 env GST_REGISTRY=/tmp/gstreamer.bin gst-launch-1.0 -q playbin uri=file:///tmp/film.mp4 \
	'video-sink=fakesink sync=true'
finish
