# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Ordinary work under graced, against EEVDF in the same boot.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/peers.sh
. /grace/tests/bench/peers.sh
declare -A ns

measure() {
	local of
	for of in compute switch fork; do ns[$1,$of]=$(cost of=$of n=300); done
	start_hogs 4
	ns[$1,wake]=$(cost of=wake n=1000)
	stop_hogs
}

cost of=fork n=10 >/dev/null
measure eevdf
at_least 0
start_graced
measure graced
stop_graced
heading nanoseconds EEVDF
ratio "a round trip through pipes" "${ns[graced,switch]}" "${ns[eevdf,switch]}" 1.15
ratio "a fork, exit and wait" "${ns[graced,fork]}" "${ns[eevdf,fork]}" 1.10
ratio "four CPU-bound processes" "${ns[graced,compute]}" "${ns[eevdf,compute]}" 1.10
ratio "99th-percentile wake-up beside four hogs" "${ns[graced,wake]}" "${ns[eevdf,wake]}" 1.5
