#!/bin/bash
# Keeps a program muted unless this member has the floor, with nothing but ct bus.
#
#   mute.sh BUS COMMAND...
#   mute.sh 7 pactl set-source-output-mute 42
#
# COMMAND is run with one more argument: 1 to mute, 0 to unmute.
set -eu
bus=${1:?usage: mute.sh BUS COMMAND...} command=("${2:?}" "${@:3}")

muted= me= heard=0
mute() { [ "$muted" = "$1" ] || { "${command[@]}" "$1" </dev/null && muted=$1; }; }

mute 1
exec < <(exec ct bus listen --bus "$bus")
listener=$!
trap 'set +e; kill $listener 2>/dev/null; mute 1' EXIT

# A status above 128 is a second with no message. Any other failure is the end of ct bus listen.
while read -r -t 1 verb who _ || { (($? > 128)) && verb=; }; do
	case $verb in
	coordinator)
		[ "$who" = "$me" ] || { mute 1; ct bus send --bus "$bus" hello; } # a new ct: ask for its state
		me=$who heard=$SECONDS
		;;
	mute) case $who in all | "$me") mute 1 ;; esac ;;
	unmute) case $who in all | "$me") [ -z "$me" ] || mute 0 ;; esac ;;
	esac
	((SECONDS - heard < 3)) || { mute 1; me=; } # ct has gone
done
exit 1
