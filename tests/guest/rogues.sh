# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# kernels: stock
# shellcheck shell=bash
# A client that lies harms only itself.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

honest() { "$@" replay via=grace trace="$TRACES/box-mp4.txt" load=0.45 jobs=400; }

start_graced '[scheduler]' 'stored_profiles = no'
for hogs in 0 2; do
	start_hogs $hogs
	for mode in greedy deadlines scribble naps; do
		"${AS_USER[@]}" rogue mode=$mode &
		rogue=$!
		sleep 2
		within_target "$mode, $hogs hogs: another user's task" "$(honest "${AS_OTHER[@]}")"
		within_target "$mode, $hogs hogs: its own user's" "$(honest "${AS_USER[@]}")"
		check "$mode: the rogue is not killed" kill -0 $rogue
		end_job $rogue
	done
done

# Two rogues get their 75%, and their half of the rest as best effort.
"${AS_USER[@]}" rogue mode=deadlines &
rogue=$!
"${AS_USER[@]}" rogue mode=greedy &
sleep 2
# Against the hogs' time, since this shell waits its turn and so oversleeps.
readings=$(cpu_ms $rogue $! "${hog_pids[@]}" && sleep 10 && cpu_ms $rogue $! "${hog_pids[@]}")
share=$(xargs <<<"$readings" | awk 'NF == 8 { rogues = $5 + $6 - $1 - $2; print rogues / (rogues + $7 + $8 - $3 - $4) }')
holds "a user's share holds across connections" "$share <= 0.75 + 0.25 / 2 + 0.01"
end_job $rogue $!
finish
