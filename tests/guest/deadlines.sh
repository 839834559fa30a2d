# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p
# shellcheck shell=bash
# Real decoding costs keep their deadlines beside four hogs, with nothing declared.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

start_graced '[scheduler]' 'stored_profiles = no'
start_hogs 4
for trace in box-mp4 megamind-avi movie-hello-mpeg; do
	for spike in 0 4.5; do
		before=$(cpu_ms "${hog_pids[3]}")
		within_target "$trace, spikes of $spike" \
			"$("${AS_USER[@]}" replay via=grace trace="$TRACES/$trace.txt" load=0.45 spike=$spike)"
		holds "a hog has had a tenth of the CPU" "$(cpu_ms "${hog_pids[3]}") - $before >= 2000"
	done
done
within_target "a target of 0.99" \
	"$("${AS_USER[@]}" replay via=grace trace="$TRACES/box-mp4.txt" load=0.3 target=0.99)" 0.01
within_target "a period of 1 ms" \
	"$("${AS_USER[@]}" replay via=grace trace="$TRACES/box-mp4.txt" load=0.4 period_us=1000 jobs=3000)"

said=$(replay trace="$TRACES/box-mp4.txt" load=0.45 jobs=100)
holds "the same task misses with no reservation" "$(field missed <<<"$said") > 50"
finish
