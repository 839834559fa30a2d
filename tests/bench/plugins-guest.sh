# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# plugins-guest.sh energy | battery POLICY | levels: one boot of ./dev bench plugins.
# shellcheck source=tests/lab/versus.sh
. /grace/tests/lab/versus.sh
# shellcheck source=tests/lab/desktop.sh
. /grace/tests/lab/desktop.sh
install -m 644 /lab/videos/plugins/* /grace/tests/lab/score.lua /tmp

mpv_status() { gracectl status --json | jq -r ".tasks[] | select(.name == \"mpv\") | $1"; }

# compare TITLE [OPTION...]: mpv as Debian ships it under EEVDF, and with the plugin under graced.
compare() {
	if under_graced; then
		use_plugins yes
		{ pause $((FILM_S - 1)) && mpv_status '"\(.level) \(.level_changes)"' >/tmp/level; } &
	fi
	watch_film mpv 30 --script=/tmp/score.lua "${@:2}"
	at_most "mpv $1: energy" "$spent_mj" 0.85
	at_most "mpv $1: frames dropped, by its own count" "$(field dropped <<<"$said")" 1
	! under_graced || check "mpv $1: it keeps its best level" same "$(</tmp/level)" 'full 0'
}

on_desktop() {
	compare "on a desktop"
	# The compositor may merge a frame or two as the window opens.
	noted "mpv on a desktop: shown" "$shown_later" || holds "mpv on a desktop: shown after 2 s" "$shown_later >= $peer - 0.4"
}

with_no_picture() { compare "with --vo=null" --vo=null; }

energy() {
	start_sound 1024
	start_screen
	use_plugins yes
	play mpv /tmp/film-short.mp4 --script=/tmp/score.lua >/dev/null
	gracectl --version | jq -R . >/dev/null # loads them before anything is measured
	use_plugins no
	under_both on_desktop with_no_picture
}

battery() {
	local length_s=130 gauge=/sys/class/power_supply/BAT0 player full_uwh left_uwh changes
	read -r full_uwh <$gauge/energy_now
	start_graced
	use_plugins yes
	PLAY_S=200 play mpv /tmp/long.mp4 --vo=null --ao=null --script=/tmp/score.lua >/tmp/score &
	player=$!
	until grep -q 'because it asked' /tmp/graced.log; do require kill -0 $player && pause 0.2; done
	[ "$1" != lifetime ] || gracectl policy lifetime ${length_s}s >/dev/null
	put 0 /sys/module/simcpu/parameters/mains
	for ((SECONDS = 0; SECONDS < length_s - 10 && $(<$gauge/energy_now); )); do pause 1; done
	if [ "$1" = lifetime ]; then
		changes=$(mpv_status .level_changes)
		wait $player
		read -r left_uwh <$gauge/energy_now
		holds "under policy lifetime, mpv plays to the end" "$(field reached </tmp/score) > $length_s - 1"
		holds "and the battery lasts" "$left_uwh / $full_uwh > 0"
		holds "with few frames dropped" "$(field dropped </tmp/score) <= 0.01 * 24 * $length_s"
		holds "and few changes of level" "$changes >= 1 && $changes <= 8"
	else
		holds "without it, the battery runs out early" "$(<$gauge/energy_now) == 0 && $SECONDS < $length_s - 10"
		check "at the best level" same "$(mpv_status .level)" full
	fi
}

# With a mock that grants each level in turn, at the top speed.
levels() {
	local codec each=(env PYTHONDONTWRITEBYTECODE=1 python3 tests/bench/plugins-levels.py)
	local mpv=("${MPV[@]}" --script=/etc/mpv/scripts/grace.so)
	local gstreamer=(env GST_REGISTRY=/tmp/gstreamer.bin gst-launch-1.0 -q playbin)
	install -o 1000 /lab/gstreamer.bin /tmp
	pin_top_speed
	for codec in h264 hevc vp8 av1 mpeg2 mpeg4; do
		"${each[@]}" "mpv, $codec, decoding alone" "${IN_SESSION[@]}" "${mpv[@]}" --vo=null "/tmp/$codec.mkv"
	done
	for codec in h264 hevc mpeg2 mpeg4; do
		"${each[@]}" "GStreamer, $codec, decoding alone" "${IN_SESSION[@]}" "${gstreamer[@]}" "uri=file:///tmp/$codec.mkv" \
			'video-sink=fakesink sync=true'
	done
	start_screen
	"${each[@]}" "mpv, vp9, on a desktop" "${IN_SESSION[@]}" "${mpv[@]}" --sws-fast=no --sws-scaler=lanczos --sws-allow-zimg /tmp/vp9.mkv
	"${each[@]}" "GStreamer, vp9, on a desktop" "${IN_SESSION[@]}" "${gstreamer[@]}" uri=file:///tmp/vp9.mkv \
		'video-sink=capsfilter caps=video/x-raw,format=BGRx ! waylandsink'
}

"$@"
finish
