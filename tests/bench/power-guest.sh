# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# power-guest.sh GOVERNOR: the guest's side of tests/bench/power.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
config=('[scheduler]' 'stored_profiles = no' '[cpufreq]' "governor = $1")
declare -A energy

# play TRACE LOAD SECONDS [OPTION...]
play() { replay via=grace trace="$TRACES/$1.txt" load="$2" jobs=$(($3 * 30)) "${@:4}"; }
frames() { load of=frames work_us="$1" seconds="$2"; }

# A minute of video, calls, scrolling, a short build and nothing. The traces are not those that are measured.
use_for_a_minute() {
	play cup-mp4 "0.$1" 14
	play debian-ogg 0.04 30 &
	frames $(($1 * 600)) 8
	pause 4
	timeout 1.5 load of=make n="$1"
	pause 4.5
	play movie-hello-ogg "0.$((70 - $1 * 10))" 12
	wait $!
	play tree-avi "0.$(($1 + 3))" 8 threads=2
	pause 8
}

# true_table PACKAGE_MW: the machine's description, as a power table.
true_table() {
	local fast=$(($(hardware cpus) - $(hardware little_cpus)))
	rows() {
		paste <(hardware "$1" | tr , '\n') <(hardware "$2" | tr , '\n') |
			awk -v package_mw="$3" -v idle_mw="$(hardware idle_mw)" '{ print $1, $2 + package_mw, idle_mw }'
	}
	echo "[cpus 0-$((fast - 1))]" && rows khz busy_mw "$1"
	((fast == $(hardware cpus))) || { echo "[cpus $fast-$(($(hardware cpus) - 1))]" && rows little_khz little_mw "$1"; }
}

compare_curves() {
	awk 'FILENAME == ARGV[1] { if (/^\[/) kind = $0; else if (/^[0-9]/) { khz[kind, ++n[kind]] = $1; mw[kind, n[kind]] = $2 }; next }
		/^\[/ { kind = $0; print "# " kind "  MHz  true mW  learned mW"; next }
		{
			for (i = 2; i < n[kind] && khz[kind, i] < $1;) i++
			slope = (mw[kind, i] - mw[kind, i - 1]) / (khz[kind, i] - khz[kind, i - 1])
			learned = mw[kind, i] + slope * ($1 - khz[kind, i])
			printf "# %15d %8.0f %11.0f %+5.0f%%\n", $1 / 1000, $2 - $3, learned, 100 * (learned / ($2 - $3) - 1)
		}' /run/graced/power.txt /tmp/true.txt
}

# watch NAME SOURCE: too short for a curve to be learned meanwhile.
watch() {
	local case line=''
	energy[$1]=0
	for case in 'box-mp4 0.15' 'megamind-avi 0.3' 'movie-hello-mpeg 0.6'; do
		# shellcheck disable=SC2086 # a trace and a load
		spend play $case 20
		within_target "$1: $case" "$said"
		energy[$1]=$(awk "BEGIN { print ${energy[$1]} + $spent_mj }")
		line+=" $spent_mj"
	done
	check "$1: the source is $2" status_is ".power_source == \"$2\""
	echo "# $1:$line, in all ${energy[$1]} mJ"
	stop_graced
}

true_table "$(hardware package_mw)" >/tmp/true.txt
true_table 0 >/tmp/cores.txt

start_graced "${config[@]}"
check "graced has speed control" status_is .speed_control
for minute in 1 4 2 5 3; do
	use_for_a_minute $minute >/dev/null
	echo "# after $SECONDS s, power is $(status .power_source)"
done
says "doctor says that it is learned" '^learned$' eval 'gracectl doctor --json | jq -r ".domains[].power_source" | sort -u'
compare_curves
stop_graced
KEEP_PROFILES=yes start_graced "${config[@]}"
watch learned learned

start_graced "${config[@]}" 'power_table = /tmp/true.txt'
watch true configured
start_graced "${config[@]}" 'power_table = /tmp/cores.txt'
watch true-without-package configured
start_graced "${config[@]}"
watch assumed assumed
holds "energy is within 3% of the true table's" "${energy[learned]} <= 1.03 * ${energy[true]}"
finish
