# SPDX-License-Identifier: GPL-2.0-only
# shellcheck shell=bash
# Completes gracectl in bash.

# Other users choose these names, so they are matched as text and never given to compgen -W, which would expand them.
_gracectl_tasks() {
	local name
	while IFS= read -r name; do
		[[ $name == "$1"* ]] && COMPREPLY+=("$name")
	done < <(gracectl status 2>/dev/null | awk '$1 ~ /^[0-9]+$/ { print $1; if ($2 ~ /^[[:alnum:]._-]+$/ && $3 ~ /^[0-9]+$/) print $2 }')
}

# For run: the options, then a program, then that program's own arguments.
_gracectl_run() {
	local i
	for ((i = 2; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		--) ((++i)) && break ;;
		--period | --fps | --queue | --target | --name) ((++i)) ;;
		*) break ;;
		esac
	done
	if ((i > COMP_CWORD)); then
		return
	elif ((i == COMP_CWORD)) && [[ $1 == -* && ${COMP_WORDS[i - 1]} != -- ]]; then
		mapfile -t COMPREPLY < <(compgen -W '--period --fps --queue --target --name --help --' -- "$1")
	elif declare -F _command_offset >/dev/null; then
		_command_offset "$i"
	elif ((i == COMP_CWORD)); then
		mapfile -t COMPREPLY < <(compgen -c -- "$1")
	else
		compopt -o default
	fi
}

_gracectl() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} words=--help
	COMPREPLY=()
	case $COMP_CWORD,${COMP_WORDS[1]},$previous in
	1,*) words='status top show history trace policy run adopt release attach detach plan doctor calibrate --help --version' ;;
	*,run,*) _gracectl_run "$word"; return ;;
	*,-o | *,--output | *,--config) compopt -o default; return ;;
	*,--sysfs) compopt -o dirnames; return ;;
	*,-s | *,--source) words='auto rapl battery' ;;
	*,-[dnt] | *,--delay | *,--duration | *,--iterations | *,--time) return ;;
	2,policy,*) words='max-utility lifetime until' ;;
	*,status,* | *,history,*) words+=' --json' ;;
	*,top,*) words+=' --delay --iterations' ;;
	*,trace,*) words+=' --output --duration' ;;
	*,doctor,*) words+=' --json --sysfs --config' ;;
	*,calibrate,*) words+=' --output --source --time' ;;
	*,adopt,*)
		[[ $word == -* ]] || { mapfile -t COMPREPLY < <(pgrep -u "$EUID" | grep "^${word//[^0-9]/}"); return; }
		words+=' --json'
		;;
	*,show,* | *,release,*)
		[[ $word == -* ]] || { _gracectl_tasks "$word"; return; }
		words+=' --json'
		;;
	*,plan,*)
		[[ $word == -* ]] || { compopt -o default; return; }
		words+=' --json'
		;;
	esac
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -F _gracectl gracectl
