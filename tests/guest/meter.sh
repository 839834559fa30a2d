# SPDX-License-Identifier: GPL-2.0-only
# lab: --machine quad -m 'battery_mwh=50000 rapl_uj=1000000000000'
# kernels: stock
# shellcheck shell=bash
# The lab's meter charges for cores, for the package, for wakes and for changes of speed.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
package_mw=$(hardware package_mw) wake_uj=$(hardware wake_uj) switch_uj=$(hardware switch_uj)
busy_mw=$(hardware busy_mw)
top_mw=${busy_mw##*,}

on_each() (for cpu; do taskset -c "$cpu" hog ms=1000 >/dev/null & done; wait)
sleeper() { replay trace=/tmp/even.txt load=0.01 period_us="$1" jobs=1000 >/dev/null; }
alternate() {
	for _ in {1..50}; do for khz in 600000 2988000; do
		echo $khz >/sys/devices/system/cpu/cpufreq/policy0/scaling_max_freq && pause 0.01
	done; done
}
yes '1000 1' | head -n 20 >/tmp/even.txt
each_policy scaling_governor performance

metered on_each 0
near "a second of work is counted, with the starting of it" "$(rose busy_ns)" 1e9 0.02
near "a core draws its table's power" "$(rose cores_mj)" "$top_mw * $(rose busy_ns) / 1e9" 0.01
near "and the package its own" "$(rose package_mj)" "$package_mw * $(rose busy_ns) / 1e9" 0.01
metered on_each 0 1 2 3
near "four cores draw four times as much" "$(rose cores_mj)" "4 * $top_mw" 0.01
near "and the package no more" "$(rose package_mj)" "$package_mw" 0.02
metered pause 10
holds "an idle package draws next to nothing" "$(rose package_mj) < 0.005 * 10 * $package_mw"

metered sleeper 2000
holds "each wake is counted" "$(rose wakes) >= 1000 && $(rose wakes) < 2000"
holds "and charged" "$(rose wakes_mj) >= 1000 * $wake_uj / 1000 && $(rose wakes_mj) <= $(rose wakes) * $wake_uj / 1000"
metered sleeper 100
holds "a short sleep costs only a part of that" "$(rose wakes) >= 1000 && $(rose wakes_mj) < 0.3 * $(rose wakes) * $wake_uj / 1000"
holds "at one speed nothing is charged for switching" "$(rose switches_mj) == 0"
metered alternate
holds "each change of speed is counted" "$(rose switches) == 100"
near "and charged" "$(rose switches_mj)" "100 * $switch_uj / 1000" 0.01

gauges() { echo "$(</sys/class/powercap/simcpu-rapl:0/energy_uj) $(</sys/class/power_supply/BAT0/energy_now)"; }
read -r rapl_uj left_uwh < <(gauges)
metered eval 'sleeper 20000; hog ms=200 >/dev/null'
read -ra now < <(gauges)
near "RAPL counts all four parts" "(${now[0]} - $rapl_uj) / 1000" "$(rose mj)" 0.02
near "and so does the battery" "($left_uwh - ${now[1]}) * 3.6" "$(rose mj)" 0.02
finish
