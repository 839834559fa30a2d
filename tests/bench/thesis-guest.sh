# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# thesis-guest.sh profile|SYSTEM...: the guest's half of the thesis's experiments. It adds rows to files in $OUT.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/media.sh
. /grace/tests/bench/media.sh
CODECS=(H263Enc H263Dec MPGDec)
WORKLOADS=("${CODECS[@]}" concurrent)
LIFETIME_WORKLOADS=(H263Enc concurrent) # each takes over a minute to emulate
SINGLE_MS=6000 CONCURRENT_MS=18000 LIFETIME_S=120
TOP_MW=39060
GAUGE=/sys/class/power_supply/BAT0/energy_now
CAPACITY=/sys/module/simcpu/parameters/battery_mwh

# Each system is a speed policy, whether budgets follow demand, and the levels that the codecs offer.
declare -A SYSTEMS=(
	[no-adapt]='none no --level=best'
	[CPU-only]='uniform no --level=best'
	[OS-only]='none yes --level=best'
	[app-only]='none no --greedy'
	[CPU-OS]='reactive yes --level=best'
	[CPU-app]='uniform no --greedy'
	[OS-app]='none yes'
	[GRACE]='reactive yes'
	[uniform]='uniform yes'
	[proactive-ideal]='proactive-ideal yes'
	[proactive]='proactive yes'
)
# When each codec joins and leaves the concurrent run, in the 226 s of the thesis's Table 7.3.
declare -A JOINS=([H263Enc]=0 [MPGDec]=63 [H263Dec]=100) LEAVES=([H263Enc]=160 [MPGDec]=226 [H263Dec]=143)

start_system() {
	local speed_policy learning lines
	read -r speed_policy learning offer <<<"${SYSTEMS[$1]}"
	lines=('[scheduler]' 'max_utilization = 100%' 'user_share = 100%' 'stored_profiles = no'
		"speed_policy = $speed_policy" "learning = $learning"
		'[cpufreq]' "power_table = /grace/conf/power/$TABLE.txt")
	[ -n "${graced_pid:-}" ] || start_graced "${lines[@]}"
	# A reload, because loading the BPF program again is slow to emulate.
	printf '%s\n' "${lines[@]}" >/tmp/graced.conf
	kill -HUP "$graced_pid"
	eventually 5 status_is ".speed_policy == \"$speed_policy\"" || exit
}

# As in §7.1.1, each level's demand is found beforehand, and every system is told it.
profile() {
	local codec level command
	start_system OS-only
	warm_codecs
	for codec in "${CODECS[@]}"; do
		read -ra command <<<"${CODEC_COMMAND[$codec]}"
		for level in $("${command[@]}" --list-levels); do
			echo "$codec at $level"
			load_codec "$codec" 600000 --level "$level"
			go "$codec"
			sleep 6
			gracectl show --json "$codec" | jq -r --arg codec "$codec" \
				'.levels[0] | "\($codec) \(.name) \(.period_ns) \(.cycles) \(.source)"' >>"$OUT/profile"
			kill "${loaded_pids[$codec]}"
			await "$codec"
		done
	done
}

# load_workload WORKLOAD MILLISECONDS: fills in $running, and $joins_ms for each. $offer may be --level=lowest.
load_workload() {
	local codec length_ms cycles lowest
	running=("$1") joins_ms=()
	[ "$1" != concurrent ] || running=(H263Enc MPGDec H263Dec)
	for codec in "${running[@]}"; do
		length_ms=$2
		joins_ms+=(0)
		if [ "$1" = concurrent ]; then
			joins_ms[-1]=$(($2 * JOINS[$codec] / 226))
			length_ms=$(($2 * LEAVES[$codec] / 226 - joins_ms[-1]))
		fi
		read -r cycles lowest < <(awk -v codec="$codec" '$1 == codec { all = all "," $4; last = $2 }
			END { print substr(all, 2), last }' "$OUT/profile")
		load_codec "$codec" "$length_ms" --exit-if-refused --cycles "$cycles" ${offer:+"${offer/lowest/$lowest}"}
	done
}

# play SYSTEM WORKLOAD MILLISECONDS: until the end, or until the battery is empty.
play() {
	local first_uwh left_uwh now_ms=0 until_ms next=0 codec
	start_clock
	read -r first_uwh <$GAUGE
	left_uwh=$first_uwh
	while ((now_ms < $3 && left_uwh > 0)); do
		if ((next < ${#running[@]} && now_ms >= joins_ms[next])); then go "${running[next++]}"; fi
		# Only when something can happen: best-effort work that waits for the CPU raises its speed.
		until_ms=${joins_ms[next]:-$3}
		now_ms=$((now_ms + 100 + left_uwh * 3600 / TOP_MW))
		sleep_until $((now_ms = now_ms < until_ms ? now_ms : until_ms))
		read -r left_uwh <$GAUGE
	done
	now_ms=$(((${EPOCHREALTIME/./} - clock_us) / 1000))
	for codec in "${running[@]}"; do
		kill "${loaded_pids[$codec]}" 2>/dev/null
		await "$codec"
		# 3 is a refusal, which is a result.
		[[ $? = [03] ]] || { cat "/tmp/$codec.log" && exit 1; }
	done
	for codec in "${running[@]}"; do cat "/tmp/$codec.score"; done |
		awk -v run="$1 $2 $now_ms $((first_uwh - left_uwh)) $first_uwh" '
			{ utility += $12; if ($4 / $2 > worst) worst = $4 / $2 }
			END { print run, NR, utility + 0, 100 * worst }' >>"$OUT/runs"
}

# compare SYSTEM WORKLOAD...
compare() {
	local workload length_ms
	for workload in "${@:2}"; do
		echo "$1: $workload"
		length_ms=$SINGLE_MS
		[ "$workload" != concurrent ] || length_ms=$CONCURRENT_MS
		load_workload "$workload" "$length_ms"
		play "$1" "$workload" "$length_ms"
	done
}

# The battery would last at a power halfway between that of the best levels and that of the lowest.
lifetime() {
	local workload full_mwh left_uwh wanted_uwh
	for workload in "${LIFETIME_WORKLOADS[@]}"; do
		echo "lifetime: $workload"
		start_system GRACE
		load_workload "$workload" $((LIFETIME_S * 1000))
		wanted_uwh=$(awk -v workload="$workload" -v ms=$((LIFETIME_S * 1000)) \
			'$1 ~ /^(GRACE|lowest)$/ && $2 == workload { sum += $4 / $3 } END { print int(sum / 2 * ms) }' \
			"$OUT/runs")
		read -r full_mwh <$CAPACITY
		read -r left_uwh <$GAUGE
		echo $((full_mwh - (left_uwh - wanted_uwh) / 1000)) >$CAPACITY
		gracectl policy lifetime "${LIFETIME_S}s" >/dev/null || exit
		play lifetime "$workload" $((LIFETIME_S * 1000))
		gracectl policy max-utility >/dev/null
		echo "$full_mwh" >$CAPACITY
	done
}

for part in "$@"; do
	case $part in
	profile) profile ;;
	lifetime) lifetime ;;
	lowest) start_system GRACE && offer=--level=lowest && compare lowest "${LIFETIME_WORKLOADS[@]}" ;;
	app-only | CPU-OS | CPU-app | OS-app) start_system "$part" && compare "$part" concurrent ;; # see thesis.awk
	*) start_system "$part" && compare "$part" "${WORKLOADS[@]}" ;;
	esac
done
# Figures mean nothing if the scheduler was ejected on the way.
attached && [ "$(</sys/kernel/sched_ext/enable_seq)" = "$enable_seq" ]
