# SPDX-License-Identifier: GPL-2.0-only
# lab: -p m1-p -m battery_mwh=50000
# kernels: stock
# prepare: tests/lab/videos
# shellcheck shell=bash
# gracectl against the real daemon: in pipes and a terminal, its completion, and the Varlink page's example.
# shellcheck source=tests/guest/lib.sh
. /grace/tests/guest/lib.sh
# shellcheck source=tests/bench/media.sh
. /grace/tests/bench/media.sh
cd /tmp || exit

# in_terminal COLUMNS COMMAND: what the command writes to a terminal, with standard input as its keys.
in_terminal() { TERM=xterm script -qec "stty cols $1 rows 24; $2" /dev/null; }

# offers WORD...: what bash would complete the last word to.
offers() {
	# shellcheck source=conf/completion/gracectl.bash
	. /usr/share/bash-completion/completions/gracectl
	COMP_WORDS=(gracectl "$@") COMP_CWORD=$#
	_gracectl
	echo "${COMPREPLY[*]}"
}

# zsh_offers LINE: what zsh shows after that line and a tab. Its other thousand completions are slow to load.
zsh_offers() {
	zsh -fc 'zmodload zsh/zpty; zpty shell zsh -f
		zpty -w shell "fpath=(/usr/share/zsh/{site-functions,functions/Completion{,/Base,/Zsh}})"
		zpty -w shell "autoload compinit; compinit -uD; echo re\${x}ady"
		zpty -r shell seen "*ready*2004h" # the prompt, by which time keys go to the line editor
		zpty -w -n shell "$1"$'\''\t\025echo fini${x}shed\n'\''
		zpty -r shell seen "*finished*"; print -r -- $seen' zsh "$1"
}

says "with no daemon, status says how to start it" 'not running.*systemctl start graced' gracectl status
check "and fails" fails gracectl status
says "a slip gets the nearest command" 'did you mean status' gracectl stauts
says "a wrong option is named" '--jsno is not an option' gracectl status --jsno
says "a wrong duration is named" '"soon" is not a duration' gracectl policy lifetime soon
commands=$(gracectl --help | awk '/^  [a-z]/ { print $1 }')
require grep -qx status <<<"$commands"
for command in $commands; do
	says "$command has help" "^Usage: gracectl $command" gracectl "$command" --help
	check "bash completes $command" test "$(offers "${command%?}")" = "$command"
	check "gracectl(1) has $command" grep -q "^\.SS \"\?$command" /usr/share/man/man1/gracectl.1
done

start_graced '[scheduler]'
cp /lab/videos/small.mpg clip.mpg
load film grace-player --queue 1 --no-display --loop clip.mpg
load $'evil\e[2J' grace-player --no-display --loop clip.mpg
go film
go $'evil\e[2J'
sleep 4

says "status lists the player" '^ *[0-9]+  film .* full +40ms' gracectl status
omits "a name cannot drive the terminal" $'\e' 'evil.*2J' gracectl status
says "top in a pipe prints once, with power" 'CPU power: [0-9.]+m?W' gracectl top
{ sleep 3 && echo q; } | in_terminal 50 'gracectl top' >screen
check "top in a terminal shows the player, and q quits" grep -q 'film.*full' screen
check "it gives the screen back" grep -qF $'\e[?1049l' screen
{ sleep 1 && echo q; } | in_terminal 30 'stty rows 8; gracectl top' >screen
check "a small window still shows the player" grep -q 'film.*full' screen
says "a terminal gets colour" $'\e\\[1;32mattached' in_terminal 80 'gracectl status'
says "unless NO_COLOR is set" 'Scheduler: attached' in_terminal 80 'NO_COLOR=1 gracectl status'

id=$(status '.tasks[] | select(.name == "film") | .id')
for task in film "$id" "${loaded_pids[film]}"; do
	says "show finds $task" "Task: film \(ID $id\)" "${AS_USER[@]}" gracectl show "$task"
done
says "show draws the histogram" '^ +to +[0-9.]+[kM] .*█' gracectl show film
says "and the speeds" '^ +from +0 .*MHz' gracectl show film
says "an unknown task" 'no task has' gracectl show nobody

gracectl trace -o timed.json --duration 2s
jobs=$(jq "[.traceEvents[] | select(.ph == \"X\" and .args.task == $id)] | length" timed.json)
holds "two seconds of trace hold about 50 jobs" "$jobs >= 35 && $jobs <= 65"
check "and the speeds" test "$(jq 'any(.traceEvents[]; .ph == "C" and .args.MHz >= 600)' timed.json)" = true
check "no two jobs on a track overlap, which Perfetto cannot draw" test "$(jq '[.traceEvents[] | select(.ph == "X")]
	| group_by(.tid) | . != [] and all(.[] as $job | range(1; $job | length) | $job[. - 1].ts + $job[. - 1].dur <= $job[.].ts; .)' timed.json)" = true
timeout -s INT 3 gracectl trace -o stopped.json
check "a trace is whole after Ctrl-C" test "$(jq 'any(.traceEvents[]; .name == "met")' stopped.json)" = true

says "a lifetime is set" 'asked to last 2h 30min' gracectl policy lifetime 2h 30min
later=$(date -d '3 hours' +%H:%M)
says "and a time of day" "until $later" gracectl policy until "$later"
says "and taken back" 'Policy: max-utility' gracectl policy max-utility
says "a user is told who may" 'root' "${AS_USER[@]}" gracectl detach

check "bash completes a task" test "$(offers show 'fi')" = film
check "and a policy" test "$(offers policy m)" = max-utility
says "zsh completes a command" 'status' zsh_offers 'gracectl stat'
says "and a task" 'film' zsh_offers 'gracectl show fi'

awk '/^```/ { inside = /sh$/; next } inside' /grace/docs/varlink.md >example.sh
run_examples() { bash -eo pipefail example.sh >example.out; }
check "the Varlink page's commands work" run_examples
check "and list the player" grep -q '"film"' example.out

kill "${loaded_pids[@]}"
finish
