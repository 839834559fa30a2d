# SPDX-License-Identifier: GPL-2.0-only
# lab: -p athlon
# shellcheck shell=bash
# However many threads a reservation has, they get one budget between them, and others keep their turns.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

# crowd TITLE 'PID...' COMMAND...: runs it until those have ended, and leaves its size in $threads.
# It starts last, as starting beside it takes long.
crowd() {
	local title=$1 others leader
	read -ra others <<<"$2"
	shift 2
	setsid "${AS_USER[@]}" "$@" >/dev/null &
	leader=$!
	wait "${others[@]}"
	kill -STOP -- -$leader
	check "$title: the crowd has a reservation" status_is 'any(.tasks[]; .name != "honest" and .budget_cycles > 0)'
	threads=$(pgrep -cwg $leader)
	kill -KILL -- -$leader
	wait $leader 2>/dev/null
	eventually 5 status_is '.tasks == []'
}

# beside TITLE LATE_MS COMMAND...: the command is the crowd.
beside() {
	local title=$1 late_ms=$2 others=()
	shift 2
	{ pause 1 && exec cost of=wake n=100 >/tmp/late; } &
	others+=($!)
	"${AS_OTHER[@]}" actor name=honest period_us=10000 level=only:0.2:1:2.2e6 seconds=3 >/tmp/honest &
	others+=($!)
	pause 0.3
	crowd "$title" "${others[*]}" "$@"
	holds "$title: a sleeper is late by under $late_ms ms" "$(</tmp/late) < $late_ms * 1e6"
	within_target "$title: another user's task" "$(tail -n 1 /tmp/honest)"
}

# in_debt THREADS PERIOD_US: the crowd has all the spare capacity too, and the sleeper works for whole slices.
in_debt() {
	local title="$1 busy threads alone every $2 us"
	{ pause 1 && exec cost of=wake n=5 work_us=3500 >/tmp/late; } &
	crowd "$title" $! actor period_us="$2" "level=only:1e6:1:$(($2 * 100))" workers=$(($1 - 1)) begin=1
	holds "$title: a sleeper in debt is late by under 400 ms" "$(</tmp/late) < 400 * 1e6"
}

start_graced '[scheduler]' 'stored_profiles = no'

# Best effort serves its queue in rounds of 200 ms, and a sleeper waits for two at most.
for period_us in 1000 4000 40000; do
	beside "64 busy threads every $period_us us" 400 \
		actor period_us=$period_us "level=only:1e6:1:$((period_us * 100))" workers=63 begin=1
done
in_debt 32 20000
in_debt 64 10000
in_debt 64 40000

# A thread that waits a second has to be rescued. These crowds starve their own parent, so they are still growing.
replay="replay trace=$TRACES/box-mp4.txt jobs=100000"
beside "an adopted program that starts 400 busy children" 1000 gracectl run --period 1ms -- \
	bash -c "$replay period_us=1000 load=0.01 & for _ in {1..400}; do hog & done; wait"
holds "over 50 were born by then" "$threads > 50"
beside "an adopted program that starts 200 periodic children" 1000 gracectl run --period 2ms -- \
	bash -c "for _ in {1..200}; do $replay period_us=5000 load=0.5 & done; wait"
holds "and over 50 of those" "$threads > 50"
finish
