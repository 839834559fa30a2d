# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon -m 'battery_mwh=2300'
# lab: -p athlon -m 'battery_mwh=2550 base_mw=1000'
# lab: -p athlon -m 'battery_mwh=2300 gauge_percent=1'
# lab: -p athlon -m 'battery_mwh=2550 base_mw=1000 gauge_percent=1'
# kernels: stock
# shellcheck shell=bash
# A battery that is too small for the best level lasts the time asked for, and is nearly spent by then.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

knobs=/sys/module/simcpu/parameters
left_wh() { awk '{ print $1 / 1e6 }' /sys/class/power_supply/BAT0/energy_now; }

start_graced
# The levels draw about 23, 25, 28 and 34 W, and the battery pays for 27.
actor period_us=100000 level=a:0.2:1 level=b:0.4:2 level=c:0.58:3 level=d:0.82:4 seconds=300 >/tmp/actor &
full_wh=$(left_wh)
gracectl policy lifetime 5min >/dev/null
sleep 100
check "status shows the time asked for and the time expected" \
	status_is '.policy == "lifetime" and (.lifetime | .asked_s > 190 and .asked_s < 201 and .expected_s > 180 and .reachable)'
sleep 50
[ "$(cat $knobs/base_mw)" = 0 ] || echo 4500 >$knobs/base_mw
wait $!
holds "it lasts, with under 8% unspent" "$(left_wh) > 0 && $(left_wh) < 0.08 * $full_wh"
holds "with at most 6 level changes" "$(field changes </tmp/actor) <= 6"
within_target "and keeps its deadlines" "$(tail -n 1 /tmp/actor)"
sleep 3
check "then the policy ends" status_is '.policy == "max-utility"'
finish
