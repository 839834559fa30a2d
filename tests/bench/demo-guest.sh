# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# demo-guest.sh RECORDER: the guest's half of the demo. Plays $OUT/video, and writes $OUT/scores.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/media.sh
. /grace/tests/bench/media.sh
LENGTH_S=10
LOAD_MAX=0.6 # of a period, for the 95th percentile of frames
PLAYER=(grace-player --no-display --loop --threads 4)
install -m 644 "$OUT/video" /tmp/video

# probe [OPTION...]: plays 20 frames, and leaves the mean number of busy CPUs in $busy_cpus.
probe() {
	local before_ns start_us
	load probe "${PLAYER[@]}" --no-grace --frames 20 "$@" /tmp/video
	before_ns=$(busy_ns) start_us=${EPOCHREALTIME/./}
	go probe
	await probe || exit
	busy_cpus=$(awk "BEGIN { print ($(busy_ns) - $before_ns) / 1000 / (${EPOCHREALTIME/./} - $start_us) }")
}

# How long a frame takes depends on how well its slices can be shared.
each_policy scaling_governor performance
probe --fps 1000
cost_ns=$("$1" /tmp/video 1 60 | sort -n |
	awk -v cpus="$busy_cpus" '{ cost[NR] = $1 } END { print cost[int(NR * 0.95) + 1] / (cpus > 1 ? cpus : 1) }')
probe
each_policy scaling_governor schedutil

read -r heavy fps frames < <(awk -v cost_ns="$cost_ns" -v seconds="$(score probe seconds)" "BEGIN {
	own = 20 / (seconds + 0.005); most = $LOAD_MAX * 1e9 / cost_ns
	fps = own < most ? own : most < 0.2 ? 0.2 : most
	printf \"%d %.3g %d\n\", (most < own), fps, fps * $LENGTH_S + 1 }")
options=(--frames "$frames" --level best)
if ((heavy)); then
	options+=(--fps "$fps")
	printf 'This video is too heavy for the emulated CPUs, so it was slowed to %s frames a second.\n\n' "$fps" \
		>"$OUT/note"
fi

# play SCHEDULER HOGS
play() {
	local before_mj
	echo "playing under $1, beside $2 hogs"
	[ "$1" = kernel ] || start_graced '[scheduler]'
	load player "${PLAYER[@]}" "${options[@]}" /tmp/video
	start_hogs "$2"
	before_mj=$(energy_mj)
	go player
	await player || { cat /tmp/player.log && exit 1; }
	echo "$1 $2 $(score player frames) $(score player missed) $(awk "BEGIN { print $(energy_mj) - $before_mj }")" \
		>>"$OUT/scores"
	stop_hogs
	[ "$1" = kernel ] || { cat /tmp/player.log >>"$OUT/note" && stop_graced; }
}

for scheduler in kernel graced; do
	play $scheduler 0
	play $scheduler 12
done
