#!/bin/sh
# Makes ffmpeg a member's microphone and speakers. Run it beside: ct join SESSION --bus BUS --no-audio
#
#   ffmpeg.sh SESSION BUS INPUT OUTPUT
#
# INPUT is played in a loop, and is heard while the member has the floor. OUTPUT gets the others.
# The session's format must be pcmu, the default. FROM and TO choose other ports.
set -u
session=${1:?usage: ffmpeg.sh SESSION BUS INPUT OUTPUT} bus=${2:?} input=${3:?} output=${4:?}
from=127.0.0.1:${FROM:-6000} to=127.0.0.1:${TO:-6002}

dir=$(mktemp -d) children=
trap 'kill $children 2>/dev/null; wait; rm -r "$dir"' EXIT
trap exit INT TERM HUP

ct gate "$session" --bus "$bus" --from "$from" --to "$to" --sdp "$dir/player.sdp" &
gate=$! children=$!
until [ -s "$dir/player.sdp" ]; do
	kill -0 $gate 2>/dev/null || exit 1
	sleep 0.1
done

# asetnsamples and arealtime send 20 ms at a time. With -re, ffmpeg sends in bursts.
ffmpeg -nostdin -v error -stream_loop -1 -i "$input" -vn -af aresample=8000,asetnsamples=160,arealtime \
	-ac 1 -c:a pcm_mulaw -f rtp "rtp://$from" >/dev/null &
children="$children $!"

# aresample=async=1 puts the pauses back, which would otherwise be cut out.
ffmpeg -nostdin -v error -protocol_whitelist file,udp,rtp -probesize 32 -i "$dir/player.sdp" \
	-af aresample=async=1 -flush_packets 1 "$output" &
children="$children $!"

wait $!
