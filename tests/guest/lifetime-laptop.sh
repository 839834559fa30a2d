# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine intel-hybrid -s 4 -m 'battery_mwh=170 base_mw=2000 gauge_percent=1 mains=1'
# kernels: stock
# shellcheck shell=bash
# On a laptop as it boots, with no power table, a battery lasts the time asked for and is nearly spent by then.
#   lifetime-laptop.sh [PLAYERS [HOGS]]
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

knobs=/sys/module/simcpu/parameters players=${1:-2} hogs=${2:-2} span_s=120
full_uwh=$(($(<$knobs/battery_mwh) * 1000))
mapfile -t levels < <(awk -v shift="$(hardware shift)" '
	BEGIN { for (i = 1; i <= 4; i++) printf "level=%d:%f:%d\n", i, i / 8 / 2 ^ shift, i }')

start_graced
check "the driver is in active mode" grep -qx active /sys/devices/system/cpu/*_pstate/status
for ((n = 0; n < players; n++)); do
	actor name=player$n period_us=200000 "${levels[@]}" seconds=$((span_s + 4)) >/tmp/player$n &
done
start_hogs "$hogs"
pause 2
spend pause 2
holds "unchecked, the load would drain it early" "($spent_mj / 2 + $(<$knobs/base_mw)) * $span_s > 1.25 * $full_uwh * 3.6"

require gracectl policy lifetime ${span_s}s
put 0 $knobs/mains
pause $span_s
put 0 $knobs/gauge_percent
read -r left_uwh </sys/class/power_supply/BAT0/energy_now
holds "it lasts, with under 8% unspent" "$left_uwh / $full_uwh > 0 && $left_uwh / $full_uwh < 0.08"
stop_hogs
pause 2
for ((n = 0; n < players; n++)); do
	holds "player $n changes level at most 8 times" "$(field changes </tmp/player$n) <= 8"
	within_target "and keeps its deadlines" "$(tail -n 1 /tmp/player$n)"
done
check "then the policy ends" status_is '.policy == "max-utility"'
finish
