# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Replays one case under each scheduler, and prints a line of JSON for each run. Source it after
# tests/guest/lib.sh. A case is "HOGS LOAD TRACE...", and its traces share the load equally. A threaded case has one
# trace, and then replay's options: "12 1.6 box-mp4 threads=4 drop=1".
JOBS=600
replay_options=() said='' spent_mj=''
declare -A bounds

# case_bound LOAD 'trace=FILE'... [OPTION...]: prints "bound_mj X unavoidable N".
case_bound() {
	local kind=clairvoyant
	[[ $* != *threads=* ]] || kind=clairvoyant_threads
	$kind load="$1" jobs=$JOBS "${@:2}"
}

# option_of NAME DEFAULT CASE...
option_of() { if [[ " ${*:3}" =~ \ $1=([^ ]+) ]]; then echo "${BASH_REMATCH[1]}"; else echo "$2"; fi; }

replays() {
	local load=$1 options=$2 trace pids=()
	shift 2
	for trace; do
		# shellcheck disable=SC2086 # a list of options
		replay "$trace" load="$load" jobs=$JOBS $options "${replay_options[@]}" &
		pids+=($!)
	done
	wait "${pids[@]}"
}

# measure SCHEDULER 'REPLAY OPTIONS' CASE...: leaves the misses of its worst task in $missed.
measure() {
	local scheduler=$1 options=$2 hogs=$3 load=$4 word traces=() shape=() each bound queue optimum=null
	shift 4
	for word; do
		if [[ $word = *=* ]]; then shape+=("$word"); else traces+=("trace=$TRACES/$word.txt"); fi
	done
	each=$(awk "BEGIN { print $load / ${#traces[@]} }")
	bound=${bounds[$load $*]:-$(case_bound "$each" "${traces[@]}" "${shape[@]}")} || exit
	bounds[$load $*]=$bound
	queue=$(option_of queue 1 "$options")
	if ((queue > 1)) && [ "${#shape[@]}" = 0 ]; then
		optimum=$(case_bound "$each" "${traces[@]}" queue="$queue") || exit
		bound="bound_mj $(field bound_mj <<<"$bound") unavoidable $(field unavoidable <<<"$optimum")"
		optimum=$(field bound_mj <<<"$optimum")
	fi
	start_hogs "$hogs"
	spend replays "$each" "$options ${shape[*]}" "${traces[@]}"
	stop_hogs
	[ "$(grep -c ^jobs <<<"$said")" = ${#traces[@]} ] || { echo "$scheduler could not run $*" >&2 && exit 1; }
	missed=$(field missed <<<"$said" | sort -n | tail -n 1)
	printf '{"table":"%s","case":"%s","tasks":%d,"threads":%d,"load":%s,"hogs":%d,"scheduler":"%s","options":"%s",' \
		"${MACHINE:-$TABLE}" "$*" ${#traces[@]} "$(option_of threads 1 "$@")" "$load" "$hogs" "$scheduler" "$options"
	printf '"jobs":%d,"missed":%d,"mj":%s,"bound_mj":%s,"optimum_mj":%s,"unavoidable":%d}\n' \
		$JOBS "$missed" "$spent_mj" "$(field bound_mj <<<"$bound")" "$optimum" "$(field unavoidable <<<"$bound")"
}

# The speed that covers this part of the 95th percentile, in uclamp's units and less schedutil's 25%.
uclamp_for() { awk "BEGIN { printf \"%d\", $1 * $2 * 1024 / 1.25 }"; }

# Where EEVDF misses too many, floors rise until it does not. Where it keeps up, caps fall until it does not.
fair_schedulers() {
	local part serial path
	# Each thread is clamped to the speed that the critical path needs.
	serial=$(option_of serial 0 "$@")
	path="$2 * ($serial + (1 - $serial) / $(option_of threads 1 "$@"))"
	measure eevdf via=plain "$@"
	if (($1)) || [ ! -e /proc/sys/kernel/sched_util_clamp_min ]; then
		: # uclamp sets speeds, and wins no CPU time from hogs
	elif ((missed > JOBS / 20)); then
		for part in 0.6 0.8 1 1.2; do
			measure uclamp "via=uclamp uclamp=$(uclamp_for $part "$path")" "$@"
			((missed > JOBS / 20)) || break
		done
	else
		for part in 1 0.8 0.6; do
			measure uclamp "via=uclamp uclamp_max=$(uclamp_for $part "$path")" "$@"
			((missed <= JOBS / 20)) || break
		done
	fi
}

graced_variants() {
	measure graced via=grace "$@"
	(($1)) || measure graced-no-sizes 'via=grace sizes=0' "$@"
	(($1)) || measure graced-0.99 'via=grace target=0.99' "$@"
	measure graced-queue 'via=grace sizes=0 queue=8' "$@"
}

# compare CASE...: each case is one argument. With $ONLY_GRACED set, the kernel's schedulers are left out.
compare() {
	local case
	# shellcheck disable=SC2086 # a case is a list of words
	for case; do [ -n "${ONLY_GRACED:-}" ] || fair_schedulers $case; done
	# Only now: after a task has moved to SCHED_DEADLINE, schedutil can hold ordinary ones at the top speed.
	# shellcheck disable=SC2086
	for case; do [ -n "${ONLY_GRACED:-}" ] || measure deadline via=deadline $case; done
	start_graced '[scheduler]' 'stored_profiles = no'
	# shellcheck disable=SC2086
	for case; do graced_variants $case; done
	stop_graced
}
