# lab: -p rk3399-a72 -m 'em=0 wake_uj=0 rapl_uj=1000000'
# lab: -p athlon -m 'em=0 battery_mwh=50000'
# lab: -c 2 -p rk3399-a72 -m 'wake_uj=0 rapl_uj=100000000 little_cpus=1 little_khz=600000,900000 little_mw=115,215'
# SPDX-License-Identifier: GPL-2.0-only
# kernels: stock
# shellcheck shell=bash
# gracectl calibrate recovers the simulated table from RAPL and from the battery, and leaves nothing changed.
# Wakes are free where idle is only 15 mW, since an idle machine's own would rightly be counted in that.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
options=/sys/module/simcpu/parameters

settings() { sleep 0.1 && cat /sys/devices/system/cpu/cpufreq/policy*/scaling_{governor,min_freq,max_freq}; }
unchanged() { same "$(settings)" "$before"; }
changed() { [[ $(settings) = schedutil* ]] && ! unchanged; }
calibrate() { gracectl calibrate -o /tmp/power.txt "$@" 2>&1 | sed 's/^/# /'; }
accepted() { gracectl doctor --json --config <(printf '[cpufreq]\npower_table = /tmp/power.txt\n') | jq -r '.domains[].power_source'; }

# The largest relative error in any figure, or 1 if a speed is missing. A lone busy core also keeps the package awake.
worst_error() {
	awk -v package_mw="$(hardware package_mw)" 'function compare(got, real) { error = (got > real ? got - real : real - got) / real; if (error > worst) worst = error }
		!/^[0-9]/ { next }
		FILENAME == ARGV[1] { busy[$1] = $2; idle[$1] = $3; next }
		{ compare(busy[$1], $2 + package_mw); compare(idle[$1], $3) }
		END { print worst + 0 }' /tmp/power.txt "/grace/conf/power/$TABLE.txt"
}

# interrupt SIGNAL: while the first speed is held. The status is calibrate's.
interrupt() {
	gracectl calibrate -o /tmp/unfinished.txt --time 500ms 2>/dev/null &
	require eventually 10 changed
	kill "-$1" $!
	wait $! 2>/dev/null
}

pause 5 # for the kernel to finish booting
before=$(settings)
if [ "$(nproc)" = 2 ]; then
	calibrate --time 300ms
	says "a section for each kind of CPU" '^\[cpus 0\] 600000 900000 \[cpus 1\] 408000 .* 1800000$' \
		eval "grep -oE '^([0-9]+|\[.*)' /tmp/power.txt | paste -s -d ' '"
	holds "the little one draws less" "$(awk '$1 == 900000 { print $2 }' /tmp/power.txt) * 2 < $(awk '$1 == 1800000 { print $2 }' /tmp/power.txt)"
	for row in '600000 115' '900000 215'; do
		near "and its own table's power at ${row% *} kHz" "$(awk -v khz="${row% *}" '$1 == khz { print $2; exit }' /tmp/power.txt)" \
			"${row#* } + $(hardware package_mw)" 0.05
	done
	holds "the big one's table is within 5%" "$(worst_error) <= 0.05"
elif [ "$(cat $options/battery_mwh)" != 0 ]; then
	echo 1 >$options/mains
	says "it asks for the charger to be unplugged" 'no RAPL counter.*unplug' calibrate
	echo 0 >$options/mains
	calibrate --time 500ms
	holds "the battery gives the table within 5%" "$(worst_error) <= 0.05"
else
	calibrate --time 500ms
	holds "RAPL gives the table within 5%, across wraps" "$(worst_error) <= 0.05"
	says "it needs root" 'sudo gracectl calibrate' "${AS_USER[@]}" gracectl calibrate
	says "a bad path is refused at once" '^gracectl: cannot write in /absent' gracectl calibrate -o /absent/power.txt
	for signal in INT TERM; do
		interrupt $signal
		holds "SIG$signal is in the status" "$? == 128 + $(kill -l $signal)"
		check "and the limits are restored" unchanged
	done
	interrupt KILL
	check "SIGKILL leaves a speed held" changed
	says "which the next run releases" 'Restoring' gracectl calibrate --source battery
	check "no unfinished table was written" test ! -e /tmp/unfinished.txt
fi
check "the settings are as they were" unchanged
says "the table is versioned" '^version 1$' cat /tmp/power.txt
says "the configuration accepts it" '^configured$' accepted
finish
