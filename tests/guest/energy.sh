# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p
# kernels: stock
# shellcheck shell=bash
# Modelled energy: against SCHED_DEADLINE, under each speed policy, and with a stored profile.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

# mean_mj VIA: the geometric mean over the traces at two loads.
mean_mj() {
	local logs=0 trace load
	for trace in box-mp4 megamind-avi movie-hello-mpeg; do
		for load in 0.3 0.6; do
			spend replay via="$1" trace="$TRACES/$trace.txt" load=$load
			[ "$1" != grace ] || within_target "$trace at $load" "$said"
			logs+="+log($spent_mj)"
		done
	done
	mean=$(awk "BEGIN { print exp(($logs) / 6) }")
}

declare -A unreserved
for case in 'megamind-avi.txt load=0.45' 'held-out/debian-mp3.txt load=0.6'; do
	# shellcheck disable=SC2086 # a list of options
	unreserved[$case]=$(replay trace=$TRACES/$case | field missed)
done
mean_mj deadline
deadline_mj=$mean
start_graced '[scheduler]' 'stored_profiles = no'
mean_mj grace
holds "at most 0.90 of SCHED_DEADLINE's energy" "$mean <= 0.90 * $deadline_mj"

for case in "${!unreserved[@]}"; do
	# shellcheck disable=SC2086 # a list of options
	holds "even work misses at most a point more than with no reservation: $case" \
		"$(replay via=grace trace=$TRACES/$case | field missed) <= ${unreserved[$case]} + 6"
done

# shellcheck disable=SC2016 # jq's variables
rising='[.[].events[]] | map(select(.kind == "speed")) as $speeds | map(select(.kind == "job") | . as $job |
	[$speeds[] | select(.time_ns > $job.begin_ns and .time_ns < $job.time_ns) | .speed_khz] |
	select(length > 1 and .[0] < .[-1])) | length'
timeout 8 varlinkctl call --more -j /run/graced/socket org.grace.Scheduler.Trace '{}' >/tmp/events &
replay via=grace trace="$TRACES/box-mp4.txt" load=0.6 sizes=0 jobs=200 >/dev/null
wait $!
holds "jobs start slow and speed up" "$(tr -d '\036' </tmp/events | jq -s "$rising") >= 20"

declare -A policy_mj
for policy in none uniform reactive proactive-ideal proactive; do
	reconfigure '[scheduler]' 'stored_profiles = no' "speed_policy = $policy"
	spend replay via=grace trace="$TRACES/box-mp4.txt" load=0.45
	within_target "speed_policy = $policy" "$said"
	policy_mj[$policy]=$spent_mj
done
stop_graced
holds "a uniform speed saves energy" "${policy_mj[uniform]} < 0.8 * ${policy_mj[none]}"
holds "the closed form saves more" "${policy_mj[proactive-ideal]} < ${policy_mj[uniform]}"
holds "the discrete schedule saves more still" "${policy_mj[proactive]} < ${policy_mj[proactive-ideal]}"
holds "reacting to each job saves energy too" "${policy_mj[reactive]} < 0.8 * ${policy_mj[none]}"

start_graced
"${AS_USER[@]}" true # loading it would be charged to the first run alone
first_seconds() { spend "$@" replay via=grace name=known trace="$TRACES/megamind-avi.txt" load=0.4 jobs=60; }
first_seconds "${AS_USER[@]}"
cold_mj=$spent_mj
stop_graced
KEEP_PROFILES=yes start_graced
first_seconds "${AS_USER[@]}"
within_target "a warm start" "$said"
holds "a second run starts on less energy" "$spent_mj < 0.98 * $cold_mj"

# starts_from SOURCE COMMAND...: where its demand comes from, while it waits for a first job that never comes.
starts_from() {
	"${@:2}" replay via=grace name=known trace="$TRACES/megamind-avi.txt" start_ns=1e15 &
	require eventually 5 gracectl show known
	says "its demand is $1" "^$1\$" sh -c "gracectl show --json known | jq -r '.levels[0].source'"
	end_job $!
	eventually 5 status_is '.tasks == []'
}
starts_from stored "${AS_USER[@]}"
starts_from unknown "${AS_OTHER[@]}" # another user starts cold
finish
