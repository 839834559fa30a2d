# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p
# shellcheck shell=bash
# Work that other threads do for a task: helpers that inherit, and workers that share.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh

waiter() { "${AS_USER[@]}" actor level=only:0.1:1 helper="${1:-0.4}" seconds="${2:-12}" | tail -n 1; }
crew() { "${AS_USER[@]}" actor name=crew level=only:0.6:1 workers=3 seconds=12 "$@" | tail -n 1; }
misses() { holds "$1" "$(field missed <<<"$2") > 0.5 * $(field jobs <<<"$2")"; }

start_graced '[scheduler]' 'stored_profiles = no'
start_hogs 4
within_target "a task that waits for a best-effort helper" "$(waiter)"
# These answer within microseconds of a tick, which must not keep them from sleeping, and so from being found.
for load in 0.399{7..9} 0.4 0.4001; do
	holds "a helper of $load is found at once" "$(waiter "$load" 2 | field missed) < 10"
done
crew >/tmp/crew &
sleep 5
check "four threads share one budget" status_is '.tasks | length == 1 and .[0].threads == 4 and .[0].budget_cycles > 70e6'
wait $!
within_target "and one deadline" "$(cat /tmp/crew)"
stop_graced

start_graced '[scheduler]' 'stored_profiles = no' 'inheritance = no'
misses "with inheritance off the helper makes it late" "$(waiter)"
within_target "added threads need no inheritance" "$(crew)"
misses "removed ones are best effort again" "$(crew add=0)"
finish
