#!/bin/sh
# Makes GStreamer a member's microphone and speakers. Run it beside: ct join SESSION --bus BUS --no-audio
#
#   gstreamer.sh SESSION BUS [SOURCE [SINK]]
#
# SOURCE and SINK are pieces of pipeline, such as "audiotestsrc is-live=true".
# The session's format must be Opus (ct new --audio opus). FROM and TO choose other ports.
set -uf
session=${1:?usage: gstreamer.sh SESSION BUS [SOURCE [SINK]]} bus=${2:?}
source=${3:-autoaudiosrc} sink=${4:-autoaudiosink} from=${FROM:-6000} to=${TO:-6002}

children=
trap 'kill $children 2>/dev/null; wait' EXIT
trap exit INT TERM HUP

gst-launch-1.0 -q $source ! audioconvert ! audioresample ! opusenc ! rtpopuspay \
	! udpsink host=127.0.0.1 port="$from" &
children=$!

gst-launch-1.0 -q udpsrc address=127.0.0.1 port="$to" \
	caps=application/x-rtp,media=audio,encoding-name=OPUS,clock-rate=48000,payload=111 \
	! rtpjitterbuffer latency=60 ! rtpopusdepay ! opusdec ! audioconvert ! audioresample ! $sink &
children="$children $!"

ct gate "$session" --bus "$bus" --from "127.0.0.1:$from" --to "127.0.0.1:$to" >/dev/null &
children="$children $!"

wait $!
