# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# demo-guest.sh RECORDER: the guest's half of the demo. Plays $OUT/video, and writes $OUT/scores.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/media.sh
. /grace/tests/bench/media.sh
LENGTH_S=10
LOAD_MAX=0.6 # of a period, for the 95th percentile of frames
governor=/sys/devices/system/cpu/cpufreq/policy0/scaling_governor
install -m 644 "$OUT/video" /tmp/video

echo performance >$governor
cost_ns=$("$1" /tmp/video 1 60 | sort -n | awk '{ cost[NR] = $1 } END { print cost[int(NR * 0.95) + 1] }')
load probe grace-player --no-grace --no-display --loop --frames 20 /tmp/video
go probe
await probe || exit
echo schedutil >$governor

read -r heavy fps frames < <(awk -v cost_ns="$cost_ns" -v seconds="$(score probe seconds)" "BEGIN {
	own = 20 / (seconds + 0.005); most = $LOAD_MAX * 1e9 / cost_ns
	fps = own < most ? own : most < 0.2 ? 0.2 : most
	printf \"%d %.3g %d\n\", (most < own), fps, fps * $LENGTH_S + 1 }")
options=(--no-display --loop --frames "$frames" --level best)
if ((heavy)); then
	options+=(--fps "$fps")
	printf 'This video is too heavy for the emulated CPU, so it was slowed to %s frames a second.\n\n' "$fps" \
		>"$OUT/note"
fi

# play SCHEDULER HOGS
play() {
	local before_mj
	echo "playing under $1, beside $2 hogs"
	[ "$1" = kernel ] || start_graced '[scheduler]'
	load player grace-player "${options[@]}" /tmp/video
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
	play $scheduler 4
done
